"""Which runs are paired and pooled, on tables of simulated people whose ids are the same in every cohort."""

import io
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

import eegplat
from eegplat.comparison.pivot import TableRequest, pivot_runs
from eegplat.registry.discovery import registry
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.sweep import pivot_figure
from eegplat.reporting.study_report import study_page
from eegplat.tracking.store import Store
from tests.reporting.layout import faults_by_figure

pytestmark = pytest.mark.slow
QUICK = {"protocol.folds": 2, "protocol.repeats": 1}


def people(seed, count=40):
    rng, ill = np.random.default_rng(seed), np.arange(count) % 2
    table = pd.DataFrame(rng.normal(size=(count, 8)), columns=[f"x{n}" for n in range(8)])
    table["x0"] += 2.5 * ill
    about = {"subject": [f"s{n:02}" for n in range(count)], "label": np.where(ill, "ill", "well")}
    return table.assign(**about, age=(40 + 9 * table["x1"] + 3 * rng.normal(size=count)).round(1))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    a, ageless = people(0), people(3).drop(columns="age")
    tables = {"a": a, "b": people(1), "c": people(2, 60), "half": a[:30], "d": ageless}
    tables |= {"noise": a.drop(columns=["x0", "age"]), "e": people(4).drop(columns="age")}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)

    def run(study, name, **options):
        data = {"dataset": "table", "dataset.path": folder / f"{name}.csv", "dataset.positive": "ill"}
        return eegplat.run(data, QUICK, study=study, store=folder / "store", **options)

    found = {}
    for name in "abc":
        found[name] = run("cohorts", name)
        run("cohorts", name, classifier="dummy")
    for name in ("half", "noise", "d", "e"):
        found[name] = run(name, name)
    for regressor in ("ridge", "dummy"):
        found[regressor] = run("age", "a", target="age", regressor=regressor)
    pool = {name: {"dataset": "table", "path": folder / f"{name}.csv", "positive": "ill"} for name in "ac"}
    for classifier in ("logistic", "knn"):
        eegplat.run(QUICK, cohorts=pool, classifier=classifier, study="pool", store=folder / "store")
    return folder / "store", found


def test_other_columns_of_the_same_people_are_ranked_together_and_paired(lab):
    store, runs = lab
    found = eegplat.compare(runs["a"].run_id, runs["noise"].run_id, store=store)
    [pair] = found.pairs.itertuples()
    assert pair.difference == pytest.approx(runs["a"].score - runs["noise"].score) and pair.n_subjects == 40
    assert pair.method_a.endswith("path=a.csv") and pair.method_b.endswith("path=noise.csv")
    assert list(found.runs["rank"]) == [1, 2]


def test_equal_ids_and_labels_alone_do_not_make_two_cohorts_one(lab):
    store, runs = lab
    with pytest.raises(eegplat.UserError, match="other people"):  # their ages differ
        eegplat.compare(runs["a"].run_id, runs["b"].run_id, store=store)
    unsure = eegplat.compare(study=["d", "e"], store=store)
    assert unsure.pairs.empty and any("name the runs to pair them" in text for text in unsure.warnings)
    assert len(eegplat.compare(runs["d"].run_id, runs["e"].run_id, store=store).pairs) == 1


def test_methods_and_their_differences_are_pooled_over_cohorts(lab, cli):
    found = eegplat.compare(study="cohorts", store=lab[0])
    best, dummy = found.pooled.itertuples()
    scores = [lab[1][name].score for name in "abc"]
    assert best.cohorts == 3 and best.prediction_low < best.low < min(scores) < best.estimate < max(scores)
    assert (dummy.estimate, dummy.i2) == pytest.approx((0.5, 0))
    [pair] = found.pooled_pairs.itertuples()
    assert pair.cohorts == 3 and min(scores) < 0.5 + pair.difference < max(scores)
    assert "trained anew" in " ".join(
        cli("compare --study cohorts --show pooled --store", lab[0]).out.split()
    )
    printed = cli("compare --study cohorts --show pooled --format csv --store", lab[0]).out
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), found.pooled, check_dtype=False)


def test_nobody_is_pooled_twice(lab):
    alone = eegplat.compare(study="cohorts", store=lab[0]).pooled.iloc[0]
    found = eegplat.compare(study=["cohorts", "half", "pool"], store=lab[0])
    pd.testing.assert_series_equal(found.pooled.iloc[0], alone)
    assert "30 of its subjects are in" in found.meta_analysis.warnings[0]
    assert eegplat.compare(study=["cohorts", "noise"], store=lab[0]).pooled["cohorts"].tolist() == [3, 3]


@pytest.mark.parametrize("study", ["age", "pool"])
def test_a_paired_difference_is_that_of_the_headlines(lab, study):
    found = eegplat.compare(study=study, store=lab[0])
    assert found.pairs["difference"].item() == pytest.approx(-found.runs["score"].diff().iloc[1])
    winner = found.winners.iloc[0]
    assert winner["low"] < winner["expected"] <= winner["best"] < winner["high"]


def test_different_targets_are_never_ranked_or_pooled_together(lab):
    store, runs = lab
    found = eegplat.compare(study=["age", "cohorts"], store=store)
    assert (found.runs.groupby("cohort")["headline"].nunique() == 1).all() and len(found.winners) == 4
    assert found.pooled.groupby("question")["cohorts"].max().to_dict() == {
        "2 classes": 3,
        "the number age": 1,
    }
    with pytest.raises(eegplat.UserError, match="other people or outcomes"):
        eegplat.compare(runs["a"].run_id, runs["ridge"].run_id, store=store)
    with pytest.raises(eegplat.UserError, match="different targets"):
        eegplat.compare(
            study=["age", "d"], store=store, by="seed", best=["target", "cohort", "classifier", "regressor"]
        )


def test_a_renamed_run_shows_its_new_name(lab):
    store, runs = lab
    MlflowClient(Store(store).uri).update_run(runs["ridge"].run_id, name="Brain age")
    assert "| Brain age |" in eegplat.compare(study="age", store=store).to_markdown()


def test_the_study_report_has_a_forest_plot_and_a_scale_for_each_metric(lab):
    page, _ = study_page(eegplat.compare(study=["cohorts", "age"], store=lab[0]).stored, registry())
    drawn = {block.name: block for block in page.pictures()}
    assert {"forest_1", "forest_2", "methods_by_cohort", "methods_by_cohort_2"} <= drawn.keys()
    rows = [label.get_text() for label in drawn["forest_1"].drawn.figure.axes[0].get_yticklabels()]
    assert len(rows) == 5 and rows[2].endswith("n = 60") and rows[3].startswith("Pooled")


def crowded(stored):
    """Copies of the runs under many long names, options and cohorts' titles, of which some are leaky."""
    copies = []
    for number, (run, size, place) in enumerate(
        product(stored, (0.1, 1, 10), ("frontal", "fronto_parietal"))
    ):
        method = f"{run.tags['method']} harmonise.method=combat C={size} places={place}"
        tags = {"method": method, "cohort": f"{run.tags['cohort']} university hospital where=eyes_closed"}
        tags["leaky"] = str(size == 10 and place == "frontal").lower()
        params = {**run.params, "classifier.C": str(size), "selector.pick.places": place}
        name = f"{method} on {tags['cohort']}"
        copies.append(
            replace(run, run_id=f"{number:032}", name=name, params=params, tags={**run.tags, **tags})
        )
    return copies


def study_figures(stored):
    """All but those of each cohort's best run, which the run report shares."""
    with house_style():
        page, _ = study_page(stored, registry())
        figures = [own for own in page.pictures() if not own.name.startswith("best_")]
        for keys in (
            ["classifier.C", "selector.pick.places"],
            ["method", "cohort"],
            ["selector.pick.places"],
        ):
            figures += pivot_figure("_".join(keys), pivot_runs(stored, TableRequest(keys)))
    return figures


def test_no_label_of_a_crowded_study_overlaps_or_is_cut(lab):
    figures = study_figures(crowded(eegplat.compare(study="cohorts", store=lab[0]).stored))
    assert len(figures) > 10 and not faults_by_figure(figures)
    assert max(own.drawn.figure.get_figheight() for own in figures) < 10  # the text of an A4 page
