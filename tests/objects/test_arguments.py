"""Estimators and plugin instances in the place of names."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import eegplat
from eegplat.configuration.composition import Composer
from eegplat.configuration.overrides import from_python
from eegplat.objects import saved
from eegplat.objects.arguments import sweeps_objects, takes_objects
from eegplat.registry.discovery import registry
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.simulated import SMALL, simulated_signal, write_edf

QUICK = [*SMALL.split(), "preprocessing=none", "protocol=subject_holdout"]
FEATURE = """
POWER = 1
def size(change):
    return np.abs(change) ** POWER

@dataclass(frozen=True)
class LineLength(eegplat.ChannelFeatures):
    lag: int = 1
    def measure(self, windows):
        return {"length": size(windows.data[..., self.lag:] - windows.data[..., :-self.lag]).mean(axis=-1)}
"""


@sweeps_objects
def settings_of(*overrides, **options):
    return [job.settings() for job in Composer(from_python(overrides, options), multirun=True).jobs()]


@pytest.fixture
def new_file(store, tmp_path):
    channels = eegplat.inspect(QUICK).channels
    return write_edf(tmp_path / "new.edf", simulated_signal(11, channels=channels), channels=channels)


def test_estimators_are_logged_with_their_parameters_and_their_model_loads_without_them(new_file):
    objects = {"classifier": SVC(C=3), "selector": SelectKBest(k=4), "transform": RobustScaler()}
    result = eegplat.run(QUICK, features="hjorth", **objects)
    assert result.name.startswith("hjorth RobustScaler SelectKBest SVC") and "C=3" in result.name
    config = find_run(Store(), "latest").config()
    assert (config["classifier"]["kernel"], config["selector"]["SelectKBest"]["k"]) == ("rbf", 4)
    assert not hasattr(objects["classifier"], "support_")
    saved._remembered.clear()
    pd.testing.assert_frame_equal(eegplat.predict("latest", new_file), result.model.predict(new_file))
    with pytest.raises(eegplat.UserError, match=r"RobustScaler, SelectKBest.*transform=\.\.\., selector="):
        eegplat.rerun("latest", classifier=SVC())
    pd.testing.assert_frame_equal(eegplat.rerun("latest", **objects).predictions, result.predictions)


def test_an_estimator_gets_the_seed_and_any_option_that_is_typed():
    tree = make_pipeline(RobustScaler(), DecisionTreeClassifier(max_depth=2, class_weight={0: 1, 1: 5}))
    jobs = settings_of("classifier.decisiontreeclassifier__max_depth=3,4", classifier=tree)
    built = [job.method.learner.plugin.build(7)[-1] for job in jobs]
    assert [(one.max_depth, one.random_state, one.class_weight) for one in built] == [
        (depth, 7, {0: 1, 1: 5}) for depth in (3, 4)
    ]
    assert jobs[0].config["classifier"]["fixed"] == "decisiontreeclassifier__class_weight={0: 1, 1: 5}"
    [tuned] = settings_of(classifier=SVC(), tune=True, grid={"C": [1, 10]})
    assert tuned.method.grid == {"classifier.C": [1, 10]}


def test_lists_are_swept_and_each_object_has_a_name_of_its_own(cell):
    main = cell(FEATURE + "class Hjorth(LineLength): pass")
    jobs = settings_of(classifier=[SVC(), SVC(C=0.1), "lda"])
    assert [job.method.learner.name for job in jobs] == ["SVC", "SVC_C_0_1", "lda"]
    jobs = settings_of(features=[[main.LineLength(2)], ["hjorth", main.Hjorth()], {"mine": main.LineLength}])
    assert [list(job.config["features"]) for job in jobs] == [
        ["line_length_lag_2"],
        ["hjorth", "hjorth_2"],
        ["mine"],
    ]
    jobs = settings_of("features=line_length,hjorth", plugins=[main.LineLength()])
    assert [list(job.config["features"]) for job in jobs] == [["line_length"], ["hjorth"]]
    with pytest.raises(eegplat.UserError, match="Unknown features 'line_length'"):
        settings_of("features=line_length")


@pytest.mark.slow
def test_a_sweep_resumes_until_the_code_or_a_value_changes(cell, store):
    def sweep(main, classifier=None):
        jobs = eegplat.sweep(QUICK, features=main.LineLength(), classifier=classifier or LogisticRegression())
        return jobs.at[0, "status"]

    assert [sweep(cell(FEATURE)), sweep(cell(FEATURE))] == ["finished", "skipped"]
    assert sweep(cell("POWER = 2")) == "finished"
    assert sweep(cell(""), LogisticRegression(class_weight={0: 1, 1: 2})) == "finished"


def test_the_cache_follows_an_edit(cell, store):
    def lengths(code):
        return eegplat.features(SMALL.split(), features=cell(code).LineLength())["line_length/Fz/length"]

    first = lengths(FEATURE)
    np.testing.assert_allclose(lengths("def size(change):\n return 2 * abs(change)"), 2 * first)
    np.testing.assert_allclose(lengths(FEATURE.replace("axis=-1)", "axis=-1) + 1")), first + 1)


def test_a_model_keeps_its_feature_and_asks_for_it_in_another_session(cell, new_file, capsys):
    main = cell(FEATURE)
    result = eegplat.run(QUICK, features=main.LineLength(lag=2))
    answer = result.model.predict(new_file)
    cell(FEATURE.replace("axis=-1)", "axis=-1) + 1"))
    pd.testing.assert_frame_equal(eegplat.predict("latest", new_file), answer)
    assert "may have changed" not in capsys.readouterr().err
    used = find_run(Store(), "latest").json("provenance.json")["plugins"]
    assert (
        saved.with_remembered(registry(), used).find("features", "line_length").source
        == used["features.line_length"]["source"]
    )
    cell("POWER = 2")
    result.model.predict(new_file)
    assert "line_length uses a function or a variable that may have changed" in capsys.readouterr().err
    saved._remembered.clear()
    with pytest.raises(eegplat.UserError, match="Define its class again"):
        eegplat.load_model("latest")
    again = eegplat.predict("latest", new_file, plugins=[cell(FEATURE).LineLength()])
    pd.testing.assert_frame_equal(again, answer)


def test_an_instance_keeps_what_no_config_can_hold(cell):
    main = cell("""
@dataclass(frozen=True)
class Weighted(eegplat.Features):
    weights: np.ndarray
    summary: object = np.mean
    scale: float = 1.0
    def __post_init__(self):
        object.__setattr__(self, "twice", 2 * self.scale)
    def compute(self, windows): ...
""")
    jobs = settings_of("features.weighted.scale=3,5", features=main.Weighted(np.arange(3), np.median, 3))
    plugins = [job.chain.features[0].plugin for job in jobs]
    assert [(p.weights.tolist(), p.summary, p.twice) for p in plugins] == [
        ([0, 1, 2], np.median, twice) for twice in (6, 10)
    ]


def test_an_edit_still_counts_after_a_worker_sent_an_estimator_back(cell):
    main = cell("""
from sklearn.dummy import DummyClassifier
SCALE = 1
class Mine(DummyClassifier):
    def scale(self):
        return SCALE
""")
    there_and_back = takes_objects(
        lambda *overrides, **options: cloudpickle.loads(cloudpickle.dumps(main.Mine()))
    )
    there_and_back(classifier=main.Mine())
    assert cell("SCALE = 2").Mine().scale() == 2


def test_a_file_that_an_option_names_counts_as_code(cell, tmp_path):
    main = cell(
        "@dataclass(frozen=True)\nclass Mine(eegplat.Features):\n file: str\n def compute(self, w): ..."
    )
    codes = set()
    for content in "121":
        (tmp_path / "weights").write_text(content)
        codes.add(settings_of(features=main.Mine(str(tmp_path / "weights")))[0].chain.features[0].code)
    assert len(codes) == 2


def test_a_pipeline_that_starts_from_signals_gets_windows():
    step = eegplat.FeatureTransformer("hjorth", sfreq=128, channels=["F3"])
    [job] = settings_of(classifier=make_pipeline(step, LogisticRegression()))
    assert job.chain.keeps_windows
    [job] = settings_of(selector=SelectKBest(mutual_info_classif))
    assert job.method.selectors[0].plugin.supported_targets == ("classes",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classifier": SVC}, r"Give an instance: classifier=SVC\(\)"),
        ({"classifier": Ridge()}, "is a regressor. Give it as regressor="),
        ({"classifier": RobustScaler()}, "needs the method predict_proba or decision_function"),
        ({"classifier": SVC(C=-1)}, "The SVC object cannot be fitted: The 'C' parameter"),
        ({"classifier": FrozenEstimator(SVC())}, "may have seen the test subjects"),
        ({"classifier": [SVC(), SVC(C=2)]}, "eegplat.sweep tries each"),
        ({"classifier": len}, "takes a scikit-learn classifier such as SVC"),
        ({"features": np.mean}, "takes an instance of a feature plugin"),
        ({"features": eegplat.Features}, "lacks the method compute"),
        ({"dataset": pd.DataFrame({"a": [1]})}, r"Write dataset=eegplat\.from_table"),
        ({"dataset": [eegplat.Recording(np.zeros((1, 9)), 9, ["Cz"])]}, r"Write dataset=eegplat\.from_rec"),
        ({"seed": np.random.default_rng(0)}, "seed cannot take an object of the type Generator"),
        ({"plugins": [3.5j]}, "takes the paths of Python files"),
    ],
)
def test_an_object_of_the_wrong_type_is_told_what_is_accepted(options, message, store):
    with pytest.raises(eegplat.UserError, match=message):
        eegplat.run(SMALL.split(), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eegplat.run(SVC()), "Give an object by its keyword"),
        (lambda: eegplat.inspect(pd.DataFrame({"a": [1]})), "type DataFrame"),
        (lambda: eegplat.features(output=3), "output of features takes a text or a path or None"),
        (lambda: eegplat.load_model(SVC()), "run of load_model takes a text"),
        (lambda: eegplat.compare(5), "runs of compare takes a text"),
        (lambda: eegplat.Recording("file.edf", 128, ["Cz"]), "must be an array of numbers"),
        (lambda: eegplat.compare(study=[1]), "a list of texts: got an object of the type list of int"),
        (lambda: eegplat.read_recording(np.zeros((2, 9))), "file of read_recording takes a text or a path"),
    ],
)
def test_so_is_any_other_argument(call, message, store):
    with pytest.raises(eegplat.UserError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("where", [["jobs=2"], ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]])
def test_objects_reach_other_processes(where, cell, raws, lab, store):
    data = eegplat.from_recordings(raws, [file.parent.name for file in lab])
    objects = {"dataset": data, "features": cell(FEATURE).LineLength(), "classifier": [SVC(), SVC(C=0.1)]}
    elsewhere, here = eegplat.sweep(where, **objects), eegplat.sweep(**objects)
    assert (elsewhere["status"].tolist(), here["status"].tolist()) == (["finished"] * 2, ["skipped"] * 2)
