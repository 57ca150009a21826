"""Several cohorts in one run, and the score within sites."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score

import eegplat
from tests.sheets import FEATURES, as_cohort, as_dataset, people

SCORE = "balanced_accuracy"


def test_a_pool_is_split_and_scored_within_its_cohorts(store):
    cohorts = {
        "a": as_cohort(people(40, 0), "a.csv"),
        "b": as_cohort(people(20, 1, 0.5, ("HC", "SZ"), cohort=["x", "y"] * 10), "b.csv", positive="SZ"),
        "c": as_cohort(people(10, 2, classes=("healthy",)), "c.csv"),
    }
    result = eegplat.run(cohorts=cohorts)
    found = result.predictions.assign(said=lambda t: np.where(t["p_patient"] > 0.5, "patient", "control"))
    assert found["subject"].nunique() == 70 and set(found["label"]) == {"control", "patient"}
    assert set(pd.crosstab(found["fold"], [found["cohort"], found["label"]]).nunique()) == {1}
    each = [
        balanced_accuracy_score(own["label"], own["said"])
        for name, own in found.groupby("cohort")
        if name != "c"
    ]
    assert [result.metrics[f"cohort/{name}/{SCORE}"] for name in "ab"] == pytest.approx(each)
    assert result.score == pytest.approx(np.mean(each)) == result.metrics[f"within_site/{SCORE}"]
    assert f"cohort/c/{SCORE}" not in result.metrics and result.metrics["n_cohorts_scored"] == 2
    assert any("cohort_original" in line for line in result.notices)
    Path("a.csv").rename("moved.csv")
    assert eegplat.rerun("latest", "cohorts.a.path=moved.csv").metrics == result.metrics


def test_the_matrix_holds_the_runs_that_could_be_made_one_by_one(store):
    tables = {
        name: people(20, seed, effect) for seed, (name, effect) in enumerate({"a": 3, "b": 1, "c": 0}.items())
    }
    cohorts = {name: as_cohort(table, f"{name}.csv") for name, table in tables.items()}
    found = eegplat.run(cohorts=cohorts, protocol="across_cohorts").metrics
    home = eegplat.run(cohorts={"b": cohorts["b"]}).metrics
    away = eegplat.run(
        ["dataset=table", "dataset.path=a.csv", "test_dataset=table", "test_dataset.path=b.csv"]
    )
    assert found["transfer/b/b/roc_auc"] == pytest.approx(home["subject/roc_auc"])
    assert found["transfer/a/b/roc_auc"] == pytest.approx(away.metrics["subject/roc_auc"])
    assert found[f"subject/{SCORE}"] == pytest.approx(
        np.mean([found[f"transfer/others/{n}/{SCORE}"] for n in "abc"])
    )
    assert 0 <= away.metrics["unfamiliar_share"] <= 0.25


def test_a_person_in_two_cohorts_never_trains_her_own_test(store):
    tables = [
        people(
            20, seed, **{f"power_x{n}": np.random.default_rng([seed, n]).normal(size=20) for n in range(4)}
        )
        for seed in (0, 1)
    ]
    tables[1].iloc[5, 1:] = tables[0].iloc[3, 1:]
    cohorts = {name: as_cohort(table, f"{name}.csv") for name, table in zip("ab", tables, strict=True)}
    for protocol in ("subject_kfold", "across_cohorts"):
        result = eegplat.run(cohorts=cohorts, protocol=protocol)
        assert not result.leaky and any("a/p003 = b/p005" in line for line in result.notices)


def test_what_cannot_be_matched_is_settled_by_one_command(cli):
    Path("recipes/cohorts").mkdir(parents=True)
    for name, classes in {"a": ("control", "patient"), "b": ("HC", "SZ"), "c": ("well", "zz")}.items():
        people(10, ord(name), classes=classes).to_csv(f"{name}.csv", index=False)
        Path(f"recipes/cohorts/{name}.yaml").write_text(f"dataset: table\npath: {name}.csv\n")
    answer = cli("run cohorts=[a,b,c] recipes=recipes")
    assert (
        answer.status == 2 and "cohorts.b has HC, SZ" in answer.err and "cohorts.c has well, zz" in answer.err
    )
    settled = cli("", *shlex.split(answer.err.splitlines()[-1])[1:])
    assert settled.status == 0 and "'SZ' = 'patient'" in settled.err


def _two_sites(effect):
    rng, site = np.random.default_rng(0), np.repeat(["north", "south"], 50)
    label = np.array(["patient"] * 40 + ["control"] * 50 + ["patient"] * 10)
    table = people(100, effect=0, site=site).assign(label=label)
    table[FEATURES] = rng.normal(size=(100, 5)) + 3 * (site == "north")[:, None]
    table["power_delta"] += effect * (label == "patient")
    return table


def test_a_site_that_predicts_the_class_raises_an_alarm_without_the_audit(store):
    result = eegplat.run(as_dataset(_two_sites(0), "t.csv"))
    assert result.score > 0.72 and result.metrics[f"within_site/{SCORE}"] < 0.58
    [alarm] = result.audit
    assert alarm.alarm and alarm.metrics["site_score"] == pytest.approx(0.8)
    assert any("site alone predicts the class" in line for line in result.notices)
    even = eegplat.run(as_dataset(people(40, site=np.repeat(["north", "south"], 20)), "u.csv"))
    assert not even.audit and even.metrics[f"within_site/{SCORE}"] > 0.75


def test_a_held_out_site_cannot_be_regressed_out_and_adapting_to_it_is_marked(store):
    options = [as_dataset(_two_sites(2), "t.csv"), "protocol=leave_one_site_out"]
    plain = eegplat.run(*options, "regress=[site]")
    assert any("cannot correct the test site" in line for line in plain.notices)
    assert plain.metrics["unfamiliar_share"] > 0.9 and "adapted" not in plain.name
    harmonised = ["transform=harmonise", "transform.harmonise.by=site", "transform.harmonise.unseen=adapt"]
    assert eegplat.run(*options, *harmonised).name.endswith("(adapted)")
