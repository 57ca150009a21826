"""The recipes that hold the papers' tables and figures."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

import eegplat
from eegplat.configuration.composition import Composer
from eegplat.configuration.recipes import read_recipe, recipe_files
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store

ROOT = Path(__file__).parents[2]
PUBLISHED = [name for name in recipe_files(None) if name.endswith("_published")]
TWO_CHANNELS = (
    "dataset.subjects=10 dataset.seconds=30 protocol.folds=2 "
    "preprocessing=channels preprocessing.channels.keep=[F4,O1]"
)


def first_config(name):
    composer = Composer([f"experiment={name}"], multirun=True)
    space = composer.spaces[0]
    return composer.job(space, next(space.grid()), 0).config


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_twin_differs_in_its_split_and_does_not_rebalance(name):
    published, honest = first_config(name), first_config(name.removesuffix("_published"))
    assert (published["balance"], honest["balance"]) == (False, True)
    assert published["protocol"]["name"] != honest["protocol"]["name"] == "subject_kfold"
    assert all(published[key] == honest[key] for key in ("window", "features", "selector", "classifier"))


def test_the_manual_names_every_recipe_and_recipes_name_only_pages_that_exist():
    manual, files = (ROOT / "docs/methods.md").read_text("utf-8"), recipe_files(None)
    for twin in PUBLISHED:
        name = twin.removesuffix("_published")
        assert f"`{twin}`" in manual or f"`{name}`" in manual
        pages = re.findall(r"docs/\S+\.md", files[name].read_text() + files[twin].read_text())
        assert all((ROOT / page).exists() for page in pages)


def test_null_is_one_of_the_targets_of_a_sweep():
    typed = ["dataset=dasps", "dataset.path=.", "dataset.positive=null,severe"]
    assert [job.config["dataset"]["positive"] for job in Composer(typed, True).jobs()] == [None, "severe"]


@pytest.mark.slow
def test_a_recipe_sweeps_the_cohorts_channels_and_ends_with_its_tables(cli):
    status, said, _ = cli(
        f"run experiment=anxiety_chebyshev_channels {TWO_CHANNELS} classifier=knn classifier.k=3"
    )
    assert status == 0 and "4 finished" in said
    assert re.search(r"selector.pick.places +peak_density +peak_position\s", said)
    assert "The best of 4 runs" in said and "on new people" in said

    keys = "--by selector.pick.places --by features.chebyshev.measures"
    table = pd.read_csv(
        io.StringIO(cli(f"compare {keys} --metric window/accuracy --format csv").out), index_col=0
    )
    assert (list(table.index), list(table.columns)) == (["F4", "O1"], ["peak_density", "peak_position"])
    found = eegplat.compare()
    for run in found.stored:
        place, measure = (run.params[key].strip("[]") for key in keys.split()[1::2])
        assert table.loc[place, measure] == pytest.approx(run.metrics["window/accuracy"])
    assert r"\begin{tabular}{lrr}" in cli(f"compare {keys} --format latex").out
    assert cli(f"compare {keys} --format markdown").out.startswith("| selector.pick.places | peak_density |")
    [winner] = pd.read_csv(io.StringIO(cli("compare --show winners --format csv").out)).itertuples()
    assert (winner.runs, winner.best) == (4, pytest.approx(found.runs["subject/balanced_accuracy"].max()))
    assert "makes a table of its own" in cli("compare --by classifier --show pairs").err


def test_the_published_anxiety_recipe_is_a_plain_vote_of_neighbours(store, real_data):
    data = {"dataset": "dasps", "dataset.path": real_data / "dasps", "dataset.positive": "moderate"}
    result = eegplat.run(data, experiment="anxiety_chebyshev_published")
    values = (
        eegplat.features(data, experiment="anxiety_chebyshev_published").filter(like="chebyshev/").to_numpy()
    )
    rows = result.predictions.sort_values(["subject", "recording", "window"])
    labels, right = rows["label"].to_numpy(), 0
    for fold in range(5):
        test = (rows["fold"] == fold).to_numpy()
        scaled = (values - values[~test].mean(axis=0)) / values[~test].std(axis=0)
        vote = KNeighborsClassifier(8).fit(scaled[~test], labels[~test])
        right += np.sum(vote.predict(scaled[test]) == labels[test])
    assert result.metrics["window/accuracy"] == pytest.approx(right / len(labels))


def test_a_run_of_the_first_release_repeats_as_it_ran(tmp_path):
    store = shutil.copytree(ROOT / "tests/tracking/store_format_1", tmp_path / "old")
    [then] = [run for run in eegplat.compare(store=store).stored if run.params["classifier"] == "knn"]
    assert "balance" not in then.config()
    again = eegplat.rerun(then.run_id, store=store)
    config = find_run(Store(store), again.run_id).config()
    assert (config["balance"], config["learn_threshold"]) == (True, False)
    np.testing.assert_allclose(again.predictions["p_patient"], then.table("predictions.parquet")["p_patient"])


def test_a_repeat_imports_only_what_is_typed_again(cli):
    Path("named.py").write_text(
        "from dataclasses import dataclass\n"
        "import eegplat\n"
        "from eegplat_plugins.classifiers.sklearn import Sklearn\n"
        "@dataclass(frozen=True)\n"
        "class Named(Sklearn):\n"
        "    estimator: str = 'sklearn.naive_bayes.GaussianNB'\n"
        "    import_options = ('estimator',)\n"
        "@eegplat.hookimpl\n"
        "def eegplat_classifier():\n"
        "    return {'named': Named}\n"
    )
    assert cli(f"run {TWO_CHANNELS} plugins=named.py classifier=named").status == 0
    status, _, refusal = cli("rerun latest")
    assert status == 2 and "classifier.estimator=sklearn.naive_bayes.GaussianNB" in refusal
    assert cli(refusal.rpartition("eegplat ")[2]).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for twin in PUBLISHED for n in (twin, twin.removesuffix("_published"))])
def test_each_recipe_runs_with_every_value_and_finds_its_tables(name, store):
    seen = set()
    for job in Composer([f"experiment={name}"], multirun=True).jobs():
        if not seen.issuperset(job.typed):
            seen.update(job.typed)
            typed = [line.replace("each_channel", "F4") for line in job.typed]
            fewer = ["protocol.repeats=2"] * (job.config["protocol"].get("repeats", 1) > 2)
            assert 0 <= eegplat.run(typed, fewer, "dataset.subjects=20").score <= 1
    [run, *_] = eegplat.compare().stored
    for table in read_recipe(name, None).tables:
        assert {*table.get("metric", ())} - {"selected"} <= run.metrics.keys()
        assert {*table.get("by", ())} <= run.params.keys()
