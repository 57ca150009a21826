"""Resamples are drawn in batches, which changes no result, and follow the score's own form."""

import tracemalloc

import numpy as np
import pytest

from eegplat.evaluation.targets import Continuous
from eegplat.statistics import paired_tests
from eegplat.statistics.paired_tests import VoteScores, all_pairs
from eegplat.statistics.winner import corrected_best


def votes(runs, subjects):
    right = 1.0 * (np.random.default_rng(0).random((runs, subjects)) < 0.7)
    return VoteScores(right, np.ones_like(right), np.arange(subjects) % 2, np.arange(subjects))


@pytest.mark.parametrize("runs", [3, 25])
def test_the_size_of_a_batch_changes_nothing(runs, monkeypatch):
    def results():
        return *all_pairs(own := votes(runs, 31)).corrected, *corrected_best(own, (0, 1), 0.9, 0.8, 0.95)

    whole = results()
    monkeypatch.setattr(paired_tests, "BATCH_VALUES", 31 * 77)
    assert results() == pytest.approx(whole)


def test_many_subjects_take_little_memory():
    own = votes(2, 2000)  # all flips at once would take 320 MB
    tracemalloc.start()
    all_pairs(own), corrected_best(own, (0, 1), 0.7, 0.68, 0.72)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6


def test_the_winners_interval_follows_the_ratio_that_r2_is():
    """Two runs that are nearly the dummy: each error varies much from vote to vote, and R2 hardly at all."""
    rng = np.random.default_rng(0)
    outcome, target = rng.normal(size=50), Continuous("age")
    each = [np.column_stack([0.01 * rng.normal(size=50), np.zeros(50)]) for _ in range(2)]
    score, scale = (
        np.array([of(outcome, own) for own in each]) for of in (target.vote_scores, target.vote_scales)
    )
    own, best = (
        VoteScores(score, np.ones((2, 50)), np.zeros(50, int), np.arange(50), scale),
        score.mean(axis=1).max(),
    )
    _, low, high = corrected_best(own, target.bounds, best, best, best)
    assert -0.03 < low < 0 < high < 0.03
