from pathlib import Path

import pytest

import eegplat
from eegplat.configuration.composition import Composer, compose_one


@pytest.fixture
def recipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recipes/cohorts").mkdir(parents=True)
    Path("recipes/cohorts/a.yaml").write_text("dataset: simulated\nsubjects: 12\nseed: 3\n")
    Path("recipes/cohorts/b.yaml").write_text("dataset: folder\npath: eeg\n")
    Path("recipes/other.yaml").write_text("dataset: {name: folder, path: elsewhere}\nseed: 7\n")
    Path("recipes/own.yaml").write_text("cohorts:\n  a: {seed: 4}\n  c: {dataset: simulated}\n")
    return "recipes=recipes"


@pytest.mark.parametrize("option", ["cohorts.a.seed=5", "dataset.seed=5"])
def test_one_cohort_is_a_data_set_whose_options_may_be_overridden(recipes, option):
    settings = compose_one([recipes, "experiment=other", "cohorts=a", option]).settings()
    assert (settings.dataset.plugin.subjects, settings.dataset.plugin.seed, settings.options.seed) == (
        12,
        5,
        7,
    )
    assert settings.config["dataset"]["name"] == "simulated" and list(settings.datasets) == ["cohorts.a"]


def test_a_sweep_gives_each_cohort_its_own_options(recipes):
    jobs = Composer(
        [recipes, "cohorts=a,b,[a,b]", "cohorts.a.seed=9", "cohorts.b.path=my data/é"], multirun=True
    ).jobs()
    first, second, both = (job.settings() for job in jobs)
    assert first.dataset.plugin.seed == 9 and second.dataset.plugin.path == Path("my data/é").absolute()
    assert [step.plugin for step in both.datasets.values()] == [first.dataset.plugin, second.dataset.plugin]


def test_a_recipe_may_define_and_pool_cohorts(recipes):
    assert [s.plugin.seed for s in compose_one([recipes, "experiment=own"]).settings().datasets.values()] == [
        4,
        0,
    ]
    assert compose_one([recipes, "experiment=own", "cohorts=a"]).settings().dataset.plugin.seed == 4
    assert compose_one([recipes, "experiment=own", "dataset=simulated"]).settings().config["cohorts"] == {}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("cohorts=[a,others]", "cannot be called 'others'"),
        ("cohorts=[a,a]", "names a cohort twice"),
        ("cohorts=mus", "Did you mean 'msu'"),
        ("cohorts=a dataset=folder", "both name the data"),
        ("cohorts=[a,b] dataset.unit=uV", "cohorts.a.unit, cohorts.b.unit"),
        ("cohorts=a cohorts.b.path=x", r"Add cohorts=\[a,b\]"),
        ("cohorts=[a,b] cohorts.a.sed=1", "Did you mean 'cohorts.a.seed'"),
        ("cohorts=[a,b] test_dataset=simulated", "takes no test_dataset"),
        ("cohorts=a protocol=across_cohorts", "needs two cohorts or more"),
    ],
)
def test_a_mistake_is_named(recipes, options, message):
    with pytest.raises(eegplat.UserError, match=message):
        compose_one([recipes, *options.split()]).settings()
