"""`emd_asymmetry` and its decomposition on real windows, against PyEMD and the `emd` package."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.messages.notices import collecting
from eegplat_plugins.features.emd_asymmetry import EmdAsymmetry
from eegplat_plugins.kernels.emd import decompose
from tests.benchmarks.timing import Ratio, side_by_side
from tests.plugins.excerpts import excerpts

#: The cohort, how many windows, and their seconds: 10,000 and 1,920 samples.
CASES = (("eegmat", 2, 20), ("dasps", 5, 15))
LENGTHS = (10_000, 1_920)


def sift_with_emd(signals):
    import emd

    with warnings.catch_warnings(action="ignore"):
        return [emd.sift.sift(signal / signal.std(), max_imfs=6) for signal in signals]


def measure(real_data):
    ratios = []
    for cohort, count, seconds in CASES:
        drawn = list(excerpts(real_data, cohort, count, seconds))
        windows = replace(drawn[0], data=np.concatenate([window.data for window in drawn]))
        samples = windows.data.shape[2]
        ours, theirs = (partial(EmdAsymmetry(backend=name).compute, windows) for name in ("numba", "pyemd"))
        with collecting():
            times = side_by_side(ours, theirs, rounds=2)
        work = f"emd_asymmetry, {samples:,} samples"
        ratios.append(Ratio(work, "the same with PyEMD", *times))

        signals = windows.data.reshape(-1, samples)
        times = side_by_side(partial(decompose, signals, 6), partial(sift_with_emd, signals))
        ratios.append(Ratio(f"The decomposition alone, {samples:,} samples", "the emd package", *times))
    return ratios
