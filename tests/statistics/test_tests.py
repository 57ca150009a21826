from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad
from statsmodels.stats.multitest import multipletests

import eegplat
from eegplat.audit.confounds import confounds
from eegplat.audit.permutation import shuffled_labels
from eegplat.statistics.paired_tests import VoteScores, all_pairs
from tests.tables import rows_of, simulated_rows


def group_statistics(rows):
    return rows.target.feature_statistics(rows)


def paired_test(difference, label, subject):
    right = np.array([difference, 0 * difference])
    found = all_pairs(VoteScores(right, np.ones_like(right), label, subject))
    return found.difference[0], found.p[0]


def test_the_paired_test_finds_a_real_difference_in_balanced_accuracy():
    label = np.repeat([0, 1], [30, 10])
    difference, p = paired_test(np.where(np.arange(40) < 18, 1.0, 0), label, np.arange(40))
    assert difference == pytest.approx(0.3) and p < 0.001
    assert paired_test(np.zeros(40), label, np.arange(40)) == (0, 1)


def test_votes_of_one_subject_flip_together():
    assert paired_test(np.ones(40), np.arange(40) % 2, np.arange(40) // 20)[1] > 0.45


def test_labels_are_shuffled_between_whole_subjects_within_a_site():
    rows = simulated_rows(sites=2)
    labels = shuffled_labels(rows, np.random.default_rng(0))
    assert (labels != rows.outcome).any() and (np.ptp(labels.reshape(40, 6), axis=1) == 0).all()
    np.testing.assert_array_equal(np.bincount(rows.group, labels), np.bincount(rows.group, rows.outcome))


def test_varying_labels_are_shuffled_in_blocks_within_a_subject():
    entries = [
        eegplat.Entry(f"s{s}", f"s{s}/{trial}", "ab"[trial // 2 < s], block=str(trial // 2))
        for s in range(1, 6)
        for trial in range(12)
    ]
    rows = rows_of(eegplat.Cohort(entries, labels_vary=True))
    labels = shuffled_labels(rows, np.random.default_rng(0))
    assert (labels != rows.outcome).any() and (labels[0::2] == labels[1::2]).all()
    np.testing.assert_array_equal(np.bincount(rows.subject, labels), np.bincount(rows.subject, rows.outcome))


def test_group_statistics_are_those_of_the_subject_means():
    rows = simulated_rows(effect=1.5)
    rows.features.values[:6, 1], rows.features.values[:, 2] = np.nan, 3.0
    table = group_statistics(rows)
    means = rows.features.values.reshape(40, 6, -1).mean(axis=1)
    for column, (a, b) in {0: (means[1::2, 0], means[0::2, 0]), 1: (means[1::2, 1], means[2::2, 1])}.items():
        found = table.loc[column]
        assert found["t_p"] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
        assert found["rank_p"] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
        assert found["normality_p_rest"] == pytest.approx(normal_ad(b)[1])
        d = stats.ttest_ind(a, b).statistic * np.sqrt(1 / len(a) + 1 / len(b))
        assert found["effect_size"] == pytest.approx(d * (1 - 3 / (4 * (len(a) + len(b)) - 9)))
    assert table.loc[2, ["t_p", "t_q", "effect_size"]].isna().all()
    np.testing.assert_allclose(
        table["t_q"].dropna(), multipletests(table["t_p"].dropna(), method="fdr_bh")[1]
    )


def test_group_statistics_are_paired_where_subjects_are_in_both_classes():
    rows = simulated_rows(subjects=12, windows=2)
    table = group_statistics(replace(rows, outcome=np.arange(24) % 2))
    assert table["paired"].all()
    np.testing.assert_allclose(
        table["t_p"], stats.ttest_rel(rows.features.values[1::2], rows.features.values[0::2]).pvalue
    )


def test_more_classes_are_each_set_against_the_rest():
    table = group_statistics(simulated_rows(classes=3, subjects=30))
    assert table.groupby("group")[["n_group", "n_rest"]].first().to_numpy().tolist() == [[10, 20]] * 3


def test_one_subject_whose_label_varies_does_not_stop_the_others_exchanging_theirs():
    rows = simulated_rows()
    labels = np.where(np.arange(240) < 2, 1, rows.outcome)
    entries = [eegplat.Entry(f"s{n // 6:02}", f"r{n}", str(label)) for n, label in enumerate(labels)]
    rows = rows_of(eegplat.Cohort(entries, labels_vary=True))
    labels = shuffled_labels(rows, np.random.default_rng(0))
    assert labels[:6].sum() == 2 and np.mean(labels != rows.outcome) > 0.3
    assert (np.ptp(labels[6:].reshape(39, 6), axis=1) == 0).all()


def test_a_covariate_that_one_class_lacks_is_a_confound():
    rows = simulated_rows()
    age = np.where(np.arange(40) % 2, np.nan, np.arange(40))[:, None]
    found = confounds(rows, {"age": age, "noise": rows.features.values[::6, 10:11]}, 0)
    assert found["age"].auc == 1 and found["age"].p < 0.01 < found["noise"].p
