"""Sites, rare classes, covariates and large sweeps, on simulated tables and through the public verbs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri

import eegplat

pytestmark = pytest.mark.usefixtures("store")
HEADLINE = "subject/balanced_accuracy"
AUDIT = {"audit": True, "permutations": 0}


def noise(seed, people):
    return np.random.default_rng([seed, 1]).normal(size=(people, 20))


def table(means, label, windows=2, **columns):
    """Each row of `means` is a person's offset, around which her windows scatter."""
    people = pd.DataFrame({"subject": [f"s{n}" for n in range(len(label))]} | columns)
    people["label"] = np.where(label, "patient", "control")
    values = np.repeat(means, windows, axis=0)
    values = values + np.random.default_rng(0).normal(size=values.shape) * (windows > 1)
    rows = people.loc[people.index.repeat(windows)].reset_index(drop=True)
    rows.join(pd.DataFrame(values).add_prefix("power")).to_csv("table.csv", index=False)
    covariates = [name for name in columns if name not in ("subject", "recording", "site")]
    return {"dataset": "table", "dataset.path": "table.csv", "dataset.covariates": covariates}


def four_sites(patients):
    site = np.repeat(np.arange(4), 30)
    label = np.concatenate([np.arange(30) < count for count in patients])
    means = noise(0, 120) + 2 * (np.array(patients)[site] > 15)[:, None]
    return table(means, label, site=[f"lab{n}" for n in site]) | {"protocol": "leave_one_site_out"}


def aged(seed, people, auc):
    """Labels, and ages that alone tell them apart with this AUC."""
    label = np.arange(people) % 2
    return label, np.random.default_rng([seed, 2]).normal(size=people) + np.sqrt(2) * ndtri(auc) * label


def finding(result, check):
    return next(each for each in result.audit if each.check == check)


def test_telling_sites_apart_earns_nothing():
    result = eegplat.run(four_sites([6, 24, 6, 24]))
    assert result.metrics[f"{HEADLINE}_low"] < 0.5 < result.metrics[f"{HEADLINE}_high"]
    each = [result.metrics[f"site/lab{n}/balanced_accuracy"] for n in range(4)]
    assert result.score == pytest.approx(np.mean(each)) and result.score < 0.56


def test_a_site_of_one_class_is_shown_and_not_scored(cli):
    four_sites([0, 24, 15, 21])
    said = cli("run dataset=table dataset.path=table.csv protocol=leave_one_site_out").out
    assert "lacks a class" in said and "for a new site" in said and "mean within 3 sites" in said
    assert "record the other class there" in said


@pytest.mark.parametrize("classifier", ["svm", "knn"])
def test_a_rare_class_is_found_as_often_as_the_common_one(classifier):
    label, gaps = np.arange(100) < 10, []
    for seed in range(4):
        means = noise(seed, 100) + label[:, None] * (np.arange(20) < 4)
        found = eegplat.run(table(means, label), classifier=classifier).metrics
        gaps.append(found["subject/specificity"] - found["subject/sensitivity"])
    assert abs(np.mean(gaps)) < 0.2


def test_a_leak_through_regress_is_said_without_the_audit(cli):
    label, age = aged(0, 60, 0.9)
    data = table(noise(0, 60).round(), label, windows=1, age=age) | {"regress": ["age"]}
    forest = eegplat.run(data, {"classifier.trees": 20}, classifier="random_forest")
    assert any("regress leaks" in notice for notice in forest.notices)
    assert "regress leaks" in cli("compare").err
    assert not any("leaks" in notice for notice in eegplat.run(data).notices)


def test_age_that_decides_how_many_labels_are_positive_is_an_alarm():
    rng = np.random.default_rng(0)
    age = np.repeat(rng.normal(size=30), 8)
    ids = {"subject": np.repeat(np.arange(30), 8), "recording": [f"r{n}" for n in range(240)]}
    data = table(noise(0, 240), rng.random(240) < expit(2 * age), windows=1, age=age, **ids)
    result = eegplat.run(data, {"dataset.labels_vary": True}, AUDIT)
    assert finding(result, "confound/age").alarm and result.metrics["audit/confound/age"] > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_a_small_cohort_does_not_clear_a_strong_confound(seed):
    label, age = aged(seed, 28, 0.8)
    result = eegplat.run(table(noise(seed, 28), label, age=age), AUDIT)
    text = finding(result, "confound/age").text
    assert "no clear sign that the classes" not in text and "95 % interval" in text
    low, auc, high = (result.metrics[f"audit/confound{end}/age"] for end in ("_low", "", "_high"))
    assert low < 0.8 < high
    assert ("scores as well as the EEG" in text) == (auc >= result.metrics["subject/roc_auc"] - 0.02)


@pytest.mark.parametrize("learns", ["age", "condition"])
def test_the_score_among_those_alike_tells_what_was_learnt(learns):
    label, age = aged(0, 120, 0.85)
    means = noise(0, 120)
    means[:, :4] += 1.5 * (age if learns == "age" else label)[:, None]
    result = eegplat.run(table(means, label, age=age), AUDIT)
    matched, p, follows = (
        result.metrics[f"audit/confound_{n}/age"] for n in ("matched", "matched_p", "followed_p")
    )
    assert result.score > 0.65
    if learns == "age":
        assert matched < 0.58 and p > 0.05 and follows < 0.01
    else:
        assert matched > 0.75 and p < 0.01 and follows > 0.05


@pytest.mark.parametrize("mismatched", [False, True])
def test_features_that_tell_neither_age_nor_sex_raise_an_alarm(mismatched):
    rng, means = np.random.default_rng(0), noise(0, 120)
    age, female = rng.normal(size=120), rng.random(120) < 0.5
    means[:, :4] += (not mismatched) * age[:, None]
    data = table(means, np.arange(120) % 2, age=40 + 10 * age, sex=np.where(female, "F", "M"))
    found = finding(eegplat.run(data, AUDIT), "demographics")
    assert found.alarm == mismatched and ("may be mismatched" in found.text) == mismatched


def test_a_report_gives_predictive_values_at_a_prevalence(cli):
    label = np.arange(60) % 2
    found = eegplat.run(table(noise(0, 60) + 0.6 * label[:, None], label)).metrics
    assert cli("report --prevalence 0.05 --output r.html").status == 0
    true, false = 0.05 * found["subject/sensitivity"], 0.95 * (1 - found["subject/specificity"])
    assert f">{true / (true + false):.3f}<" in Path("r.html").read_text("utf-8")
    assert "such as 0.05" in cli("report --prevalence 5 --output r.html").err


@pytest.mark.slow
def test_among_fifty_runs_the_good_one_differs_and_a_lucky_one_is_corrected(cli):
    label = np.arange(60) % 2
    means = np.random.default_rng(0).normal(size=(60, 50))
    means[:, 0] += 4 * label
    names = [f"power/P{n}/alpha" for n in range(50)]
    pd.DataFrame(means, columns=names).assign(subject=range(60), label=label).to_csv("t.csv", index=False)
    places = ",".join(f"P{n}" for n in range(50))
    jobs = eegplat.sweep(
        f"dataset=table dataset.path=t.csv selector=pick selector.pick.places={places}".split()
    )
    found = eegplat.compare()
    assert (found.runs["p_holm"] <= 0.05).sum() == 49
    assert found.winners["expected"][0] == pytest.approx(found.winners["best"][0], abs=0.02)
    luck = eegplat.compare(*jobs["run_id"][1:])
    [winner] = luck.winners.itertuples()
    assert not (luck.runs["p_holm"] <= 0.05).any()
    assert winner.runs == 49 and winner.best > 0.6 and winner.low < 0.5 < winner.high
    assert winner.expected < winner.best - 0.05
    assert cli("compare --show winners --format csv").out.startswith("cohort,runs,best,expected,low,high")
