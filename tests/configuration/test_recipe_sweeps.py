"""What a command line and its recipes sweep over. Nothing is run."""

from pathlib import Path

import pytest

import eegplat
from eegplat.configuration.composition import Composer, compose_one
from eegplat.configuration.planning import plan_sweep
from eegplat.configuration.recipes import recipe_files
from eegplat.configuration.settings import flat

GRID = """
# @package _global_
seed: 7
hydra:
  sweeper:
    params:
      classifier: knn,lda
      classifier.k: range(1,3)
"""


@pytest.fixture
def recipes(tmp_path, monkeypatch):
    """Writes the user's files, with `mine` as the first recipe's name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EEGPLAT_RECIPES", str(tmp_path))

    def write(mine, **others):
        for name, text in {"mine": mine, **others}.items():
            file = Path(f"{name.replace('__', '/')}.yaml")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, "utf-8")

    return write


def plan(line):
    return plan_sweep(Composer(line.split(), multirun=True), lambda settings: ["F3", "F4"])


def values(line, *keys):
    return [tuple(map(flat(job.config).get, keys)) for job in plan(line).known_jobs]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("", [("knn", 1, 7), ("knn", 2, 7), ("lda", None, 7)]),
        ("classifier=knn classifier.k=9", [("knn", 9, 7)]),
        ("classifier=svm seed=1,2", [("svm", None, 1), ("svm", None, 2)]),
        ("hydra.sweeper.params.classifier.k='4,6' classifier=knn", [("knn", 4, 7), ("knn", 6, 7)]),
        ("~classifier.k", [("knn", 5, 7), ("lda", None, 7)]),
        ("~hydra.sweeper.params", [("logistic", None, 7)]),
    ],
)
def test_the_command_line_narrows_and_widens_a_recipes_sweep(recipes, typed, expected):
    recipes(GRID)
    assert values(f"+experiment=mine {typed}", "classifier", "classifier.k", "seed") == expected


def test_axes_are_inherited_replaced_and_removed(recipes):
    child = "{classifier.k: null, features: [[hjorth], [spectrum, hjorth]], window: {seconds: 2}}"
    recipes(GRID, child=f"defaults: [mine]\nclassifier: knn\nhydra.sweeper.params: {child}")
    assert values("experiment=child", "classifier.k", "features", "window.seconds") == [
        (5, "hjorth", 2),
        (5, ["spectrum", "hjorth"], 2),
    ]


def test_recipes_that_are_swept_each_keep_their_own_sweep(recipes):
    recipes(GRID, both="seed: 3\nhydra: {sweeper: {params: {experiment: 'mine,baseline'}}}")
    names = ["mine"] * 3 + ["baseline"]
    assert values("experiment=mine,baseline", "experiment") == [(name,) for name in names]
    assert values("experiment=both", "experiment", "seed") == [(name, 3) for name in names]


def test_a_recipe_is_a_sweep_only_when_that_is_asked_for(recipes):
    recipes(GRID, always="defaults: [mine]\nhydra: {mode: MULTIRUN}")
    with pytest.raises(eegplat.UserError, match=r"holds a sweep over classifier, classifier\.k"):
        compose_one(["experiment=mine"])
    assert compose_one(["experiment=mine", "classifier=lda"]).config["classifier"]["name"] == "lda"
    assert Composer(["experiment=always"]).multirun and Composer(["hydra.mode=MULTIRUN"]).multirun


@pytest.mark.parametrize(
    "choice", ["defaults: [override /hydra/launcher: two]", "defaults: [/hydra/launcher/two, _self_]"]
)
def test_a_recipe_takes_a_launcher_from_the_users_folder(recipes, choice):
    recipes(GRID + choice, hydra__launcher__two="defaults: [joblib]\nn_jobs: 2")
    [(multirun, jobs)] = plan("experiment=mine").grids
    assert (len(jobs), multirun.in_this_process, multirun.at_once(3)) == (3, False, 2)
    assert plan("experiment=mine hydra.launcher.n_jobs=3").grids[0][0].at_once(3) == 3


def test_another_launcher_drops_the_recipes_options_for_the_old_one(recipes):
    recipes("defaults: [override /hydra/launcher: joblib]\nhydra: {launcher: {n_jobs: 2}}")
    assert plan("experiment=mine hydra/launcher=basic").grids[0][0].in_this_process


def test_a_glob_sweeps_over_recipes_and_plugins(recipes):
    recipes("seed: 1", mine_too="seed: 2")
    assert values("experiment=glob(mine*)", "seed") == [(1,), (2,)]
    assert values("classifier=glob([lda,logistic,kn*],exclude=log*)", "classifier") == [("knn",), ("lda",)]
    named = {job.config["experiment"] for job in Composer(["experiment=glob(*)"], True).examples()}
    assert named >= {"baseline", "mine", "mine_too"} and named <= set(recipe_files("."))


def test_each_channel_stands_for_the_cohorts_channels():
    found = values("dataset=folder dataset.path=. dataset.channels=each_channel", "dataset.channels")
    assert found == [("F3",), ("F4",)]


@pytest.mark.parametrize(
    ("line", "key", "expected"),
    [
        ("~preprocessing", "preprocessing", "none"),
        ("preprocessing=[notch,fir] ~preprocessing.notch", "preprocessing", "fir"),
        ("experiment=mine ~seed", "seed", 0),
        ("experiment=mine ~seed=7", "seed", 0),
        ("experiment=mine ~selector", "selector", "none"),
        (
            "features.spectrum.bands={a:[1,4],b:[4,9]} ~features.spectrum.bands.a",
            "features.spectrum.bands",
            {"b": [4, 9]},
        ),
    ],
)
def test_a_tilde_removes(recipes, line, key, expected):
    recipes("seed: 7\nselector: pca")
    assert flat(compose_one(line.split()).settings().config)[key] == expected


def test_values_may_read_hydras_node(tmp_path):
    line = "classifier=knn,lda seed=${hydra:job.num} method=${hydra:job.override_dirname}"
    assert values(line, "seed") == [(0,), (1,)]
    line = f"seed=1,2 hydra.sweep.dir={tmp_path} method=${{hydra:runtime.output_dir}}"
    assert values(line, "method") == [(str(tmp_path / "0"),), (str(tmp_path / "1"),)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("~classifier", "every run needs one"),
        ("~sed", "Did you mean 'seed'"),
        ("~seed=4", "its value is 0"),
        ("experiment=glob(nothing*)", "matches nothing"),
        ("seed=range(0)", "nothing to run"),
        ("classifier.C=interval(0.1,1)", "hydra/sweeper=optuna"),
        ("hydra.job.chdir=true", "chdir is not honoured"),
        ("hydra.help.app_name=x", "not honoured"),
        ("hydra.run.dir=x", "hydra.sweep.dir"),
        ("hydra.mode=RUN", "contradicts"),
        ("+hydra.sweep.dri=x", "Did you mean 'hydra.sweep.dir'"),
        ("hydra.launcher.n_jobs=2", "n_jobs"),
        ("+hydra.launcher.n_jobs=2", "n_jobs"),
        ("+hydra.sweeper.n_trials=2", "n_trials"),
        ("hydra/launcher=jobib", "joblib"),
        ("hydra/launcher=basic,joblib", "Sweeping over Hydra's configuration"),
        ("hydra/launcher=joblib hydra.launcher.prefer=threads", "loky"),
        ("+hydra.job.env_set.EEGPLAT_STORE=x", "Set it in the shell"),
        ("+hydra.callbacks.mine._target_=nowhere.Mine", "hydra.callbacks cannot be used"),
        ("+hydra.job_logging.loggers.mne.level=INFO", "has no effect"),
    ],
)
def test_what_is_not_honoured_is_an_error(line, message):
    with pytest.raises(eegplat.UserError, match=message):
        plan(line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hydra: {sweeper: {params: {clasifier: 'a,b'}}}", "Did you mean 'classifier'"),
        ("hydra: {sweeper: {params: {classifier.kk: '1,2'}}}", "classifier.kk"),
        ("hydra: {sweeper: {params: [seed]}}", "keys and values"),
        ("hydra: {sweeper: {params: {seed: []}}}", "no value"),
        ("hydra: {sweeper: {params: {experiment: mine}}}", "sweeps over itself"),
        ("hydra: {sweper: {params: {seed: '1,2'}}}", "sweper"),
        ("hydra: {mode: multi}", "MULTIRUN"),
        ("hydra: 3", "hydra"),
    ],
)
def test_a_faulty_sweep_in_a_recipe_is_named(recipes, text, message):
    recipes(text)
    with pytest.raises(eegplat.UserError, match=message):
        plan("experiment=mine")


@pytest.mark.parametrize("command", [eegplat.run, eegplat.inspect])
def test_a_sweeps_setting_is_refused_elsewhere(command):
    with pytest.raises(eegplat.UserError, match=r"hydra\.sweep\.dir applies to"):
        command("hydra.sweep.dir=x")
