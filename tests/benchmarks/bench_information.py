"""`information` on one real window of 19 channels x 2,500 samples, against whole kernel matrices."""

import time
from itertools import combinations

import numpy as np

from eegplat_plugins.features.information import Information
from tests.benchmarks.timing import Ratio
from tests.plugins.excerpts import excerpts
from tests.plugins.features.test_information import literal

REPEATS = 20


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def measure(real_data):
    (windows,) = excerpts(real_data, "eegmat", 1, 5)
    (signals,) = windows.data
    # The dense side takes too long to repeat: it warms up on one pair and runs once, against our mean.
    Information().compute(windows)
    literal(*signals[:2], sigma=1.0)
    total, (columns, *_) = timed(lambda: [Information().compute(windows) for _ in range(REPEATS)])
    theirs, pairs = timed(lambda: [literal(x, y, sigma=1.0) for x, y in combinations(signals, 2)])
    expected = [value for pair in pairs for value in pair.values()]
    np.testing.assert_allclose(np.concatenate(list(columns.values())), expected, rtol=0, atol=1e-6)
    work = f"information, {len(signals)} channels x {signals.shape[1]:,} samples"
    return [Ratio(work, "dense NumPy, pair by pair", total / REPEATS, theirs)]
