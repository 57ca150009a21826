"""Resamples are drawn in batches, which changes no result."""

import tracemalloc

import numpy as np
import pytest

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
