from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegplat
from eegplat.configuration.composition import Composer, compose_one
from eegplat.configuration.naming import method_name
from eegplat.configuration.overrides import value_of, written


def config(line):
    return compose_one(line.split()).settings().config


def test_the_defaults():
    found = config("")
    assert (
        found["preprocessing"] == {"fir": {"highpass": 1, "lowpass": 40}} and found["window"]["seconds"] == 4
    )
    assert (list(found["features"]), found["classifier"]["name"]) == (["spectrum"], "logistic")
    assert found["protocol"] == {"name": "subject_kfold", "folds": 5, "repeats": 1}


def test_steps_keep_their_order_and_take_their_options():
    found = config(
        "preprocessing=[notch,fir] features=[hjorth,spectrum] features.spectrum.bands={a:[1,4],b:[4,9]}"
    )
    assert (list(found["preprocessing"]), list(found["features"])) == (
        ["notch", "fir"],
        ["hjorth", "spectrum"],
    )
    assert found["features"]["spectrum"]["bands"] == {"a": [1, 4], "b": [4, 9]}
    assert config("preprocessing=none")["preprocessing"] == {}
    assert config("classifier=sklearn classifier.params.max_depth=3")["classifier"]["params"] == {
        "max_depth": 3
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("classifier=svn", "Did you mean 'svm'"),
        ("features=[spectrum,hjort]", "Did you mean 'hjorth'"),
        ("classifier=knn classifier.kk=3", "Did you mean 'classifier.k'"),
        ("classifier=knn +classifier.kk=3", "Did you mean 'classifier.k'"),
        ("window.second=2", "Did you mean 'window.seconds'"),
        ("clasifier=svm", "Did you mean 'classifier'"),
        ("experiment=ocd", "ocd_emd"),
        ("protocol=subject_fold", "Did you mean 'subject_kfold'"),
        ("protocol=leave_one_subject_out protocol.folds=3", "protocol.folds"),
        ("features.hjorth.regions=true", r"Add features=\[spectrum,hjorth\]"),
        ("classifier=svm classifier.kernel=rfb", "Did you mean 'rbf'"),
        ("features=emd_asymmetry features.emd_asymmetry.parts=phas", "Did you mean 'phase'"),
        ("classifier.C=-1", "classifier.C cannot be -1"),
        ("classifier.C=high", "classifier.C cannot be 'high'"),
        ("classifier.C=true", "must be a number"),
        ("window.overlap=50", "window.overlap cannot be 50"),
        ("jobs=0", "jobs must be"),
        ("dataset=folder", "dataset.path is needed"),
        ("classifier=svm,knn", "Add -m"),
        ("classifier=[svm,knn]", "takes one choice"),
        ("features=[hjorth,hjorth]", "twice"),
        ("features=[spectrum", "Cannot read the value"),
        ("svm", "not an override"),
        ("grid.C=[1,2]", "tune=true"),
        ("tune=true grid.classifier.c=[1,2]", "Did you mean 'classifier.C'"),
        ("tune=true grid={C:[1,-2]}", "classifier.C cannot be -2"),
        ("seed=${nothing}", "nothing"),
    ],
)
def test_a_mistake_is_named(line, message):
    with pytest.raises(eegplat.UserError, match=message):
        config(line)


def test_a_sweep_is_every_combination():
    jobs = Composer(["features=hjorth,[spectrum,hjorth]", "seed=range(2)"], multirun=True).jobs()
    found = [(list(job.config["features"]), job.config["seed"]) for job in jobs]
    assert found == [(names, seed) for names in (["hjorth"], ["spectrum", "hjorth"]) for seed in (0, 1)]


@pytest.mark.parametrize(
    "name", ["my data", "a,b", "x=1", "run (2) [old]", "it's", "داده", "~tmp", "001", "back\\slash"]
)
def test_odd_paths_need_no_quotes_even_in_a_sweep(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).mkdir()
    Path("other").mkdir()
    jobs = Composer(["dataset=folder", f"dataset.path={name},other", f"store={name}"], multirun=True).jobs()
    assert [job.settings().dataset.plugin.path for job in jobs] == [tmp_path / name, tmp_path / "other"]
    assert jobs[0].settings().options.store == tmp_path / name


def test_text_options_stay_text():
    assert config("dataset=folder dataset.path=. dataset.unit=µV")["dataset"]["unit"] == "µV"
    found = config(
        r"dataset=folder dataset.path=. dataset.positive=True study=1e3 dataset.subject_pattern=(S\d{1,3})_"
    )
    assert (found["dataset"]["positive"], found["study"]) == ("True", "1e3")
    assert found["dataset"]["subject_pattern"] == r"(S\d{1,3})_"


scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=8)


@settings(max_examples=60)
@given(
    st.recursive(
        scalars,
        lambda inner: (
            st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "b c", "d.e"]), inner)
        ),
    )
)
def test_hydra_reads_back_what_is_written(value):
    assert value_of("key", written(value)) == value


def test_the_default_grid_leaves_out_what_the_user_fixed():
    def grid(line):
        return compose_one(["tune=true", *line.split()]).settings().method.grid

    assert set(grid("classifier=svm selector=pca")) >= {"classifier.C", "selector.pca.variance"}
    assert "classifier.C" not in grid("classifier=svm classifier.C=3")
    assert grid("grid.classifier.C=[1,2]") == grid("grid={C:[1,2]}") == {"classifier.C": [1, 2]}


def test_a_method_is_named_by_what_was_chosen():
    def name(line):
        job = compose_one(line.split())
        return method_name(job.config, job.asked)

    assert (
        name("features=[spectrum,hjorth] classifier=knn classifier.k=3 dataset.subjects=8 jobs=2")
        == "spectrum+hjorth knn k=3"
    )
    assert name("experiment=ocd_emd classifier=cfnn") == "ocd_emd classifier=cfnn"
    assert name("experiment=ocd_emd method=mine") == "mine"


class TestRecipes:
    @pytest.fixture
    def own(self, tmp_path):
        def composed(text, *overrides, encoding="utf-8"):
            (tmp_path / "mine.yaml").write_text(text, encoding)
            return compose_one([f"recipes={tmp_path}", "experiment=mine", *overrides]).settings()

        return composed

    def test_another_plugin_drops_the_recipes_options_for_the_old_one(self):
        assert config("experiment=anxiety_chebyshev")["classifier"]["k"] == 8
        assert config("experiment=anxiety_chebyshev classifier=knn")["classifier"]["k"] == 8
        assert config("experiment=anxiety_chebyshev classifier.k=3")["classifier"]["k"] == 3
        swapped = config("experiment=anxiety_chebyshev classifier=svm features=hjorth")
        assert "k" not in swapped["classifier"] and list(swapped["features"]) == ["hjorth"]

    def test_a_recipes_values_count_as_defaults(self):
        for line, asked in [([], False), (["preprocessing.fir.lowpass=70"], True)]:
            fir = compose_one(["experiment=ocd_emd", *line]).settings().chain.preprocessing[0].plugin
            assert (fir.lowpass, fir.asked_for("lowpass")) == (70, asked)

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    def test_a_users_recipe_builds_on_a_shipped_one(self, own, encoding):
        text = (
            "defaults: [anxiety_chebyshev, override /classifier: svm]\nclassifier: "
            "{C: 1e-2}\nwindow.seconds: 5\n"
        )
        found = own(text, encoding=encoding)
        assert (found.method.learner.plugin.C, found.chain.window.seconds) == (0.01, 5)
        assert list(found.config["features"]) == ["chebyshev"]

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("windw: {seconds: 2}", "windw.*recipe mine"),
            ("classifier: {CC: 2}", "Did you mean 'classifier.C'"),
            ("features: {spectrm: {log: false}}", "features.spectrm.log"),
            ("seed: 1\nseed: 2", "duplicate key"),
            ("seed: [", "not valid YAML"),
            ("just words", "keys and values"),
            ("defaults: [mine]", "builds on itself"),
        ],
    )
    def test_a_faulty_recipe_is_named(self, own, text, message):
        with pytest.raises(eegplat.UserError, match=message):
            own(text)
