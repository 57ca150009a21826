import io
import json
from dataclasses import replace

import pandas as pd
import pytest

import eegplat
from eegplat.comparison.ranking import compare_runs

HEADLINE = "subject/balanced_accuracy"
COHORT = ["dataset.subjects=30", "dataset.seconds=8", "dataset.effect=5"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    store = tmp_path_factory.mktemp("compared")
    eegplat.sweep(COHORT, "dataset.seed=0,1", "classifier=dummy,logistic,lda", store=store, study="a")
    eegplat.run(COHORT, protocol="window_kfold", store=store, study="b")
    return store


def test_honest_runs_are_ranked_within_their_cohort_and_leaky_ones_apart(runs):
    table = eegplat.compare(store=runs).runs
    honest, leaky = table.iloc[:6], table.iloc[6]
    assert honest["cohort"].nunique() == 2 and not honest["leaky"].any()
    for _, cohort in honest.groupby("cohort"):
        assert cohort[HEADLINE].is_monotonic_decreasing and list(cohort["rank"])[::2] == [1, 3]
    assert (
        leaky["leaky"]
        and pd.isna(leaky["rank"])
        and pd.isna(leaky["p_holm"])
        and "(leaky)" in leaky["method"]
    )


def test_only_runs_on_the_same_data_are_paired_and_holm_corrects_them(runs):
    found = eegplat.compare(store=runs)
    by_id = found.runs.set_index("run_id")
    a, b = (by_id.loc[found.pairs[side]].reset_index() for side in ("run_a", "run_b"))
    assert len(found.pairs) == 6 and (a["data_digest"] == b["data_digest"]).all()
    assert list(found.pairs["difference"]) == pytest.approx(list(a[HEADLINE] - b[HEADLINE]))
    assert list(found.pairs["p_holm"] < 0.05) == list(b["classifier"] == "dummy")
    least = found.pairs.loc[found.pairs["p"].idxmin()]
    assert least["p_holm"] == pytest.approx(3 * least["p"])
    with pytest.raises(eegplat.UserError, match="different data"):
        eegplat.compare(*by_id[by_id["classifier"] == "dummy"].index, store=runs)


def test_mean_ranks_cover_the_methods_on_every_cohort(runs):
    ranks = eegplat.compare(store=runs).ranks
    assert list(ranks.iloc[-1]) == ["spectrum dummy", 3, 2] and ranks["mean_rank"].sum() == 6


def test_the_command_prints_tables_and_warns_of_the_best_of_many(runs, cli):
    status, output, warnings = cli("compare --store", runs)
    assert status == 0 and "Methods by cohort" in output and "(leaky)" in output and "optimistic" in warnings
    as_json = json.loads(cli("compare --study a --format json --store", runs).out)
    as_csv = pd.read_csv(io.StringIO(cli("compare --study a --format csv", f"store={runs}").out))
    assert [row[HEADLINE] for row in as_json] == pytest.approx(list(as_csv[HEADLINE])) and len(as_json) == 6
    assert (
        len(json.loads(cli("compare --study a --study b --show methods --format json --store", runs).out))
        == 7
    )
    assert cli("compare --study b --store", runs).status == 0
    assert "Available: a, b" in cli("compare --study c --store", runs).err


def test_honest_methods_are_pooled_over_two_cohorts_without_a_prediction_interval(runs, cli):
    found = eegplat.compare(store=runs)
    pooled, scores = (
        found.pooled.set_index("method"),
        found.methods.query("not leaky").groupby("method")["score"],
    )
    assert list(pooled["cohorts"]) == [2, 2, 2] and pooled["prediction_low"].isna().all()
    assert (pooled["estimate"] - scores.mean()).abs().max() < 0.05
    assert list(found.pooled_pairs["difference"] > 0.3) == list(
        found.pooled_pairs["method_b"] == "spectrum dummy"
    )
    assert "takes three cohorts" in " ".join(cli("compare --show pooled --store", runs).out.split())


def test_one_method_name_over_two_versions_of_a_plugin_is_pointed_out(runs):
    found = eegplat.compare(study="a", store=runs)
    first, *rest = found.stored
    edited = replace(first, tags={**first.tags, "plugin.features.spectrum": "mine.py 1a2b"})
    [warning] = set(compare_runs([edited, *rest]).warnings) - set(found.warnings)
    assert "versions of features.spectrum." in warning
