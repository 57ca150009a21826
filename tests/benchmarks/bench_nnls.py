"""The `nnls` classifier against SciPy's solver, on band powers of the ADHD cohort."""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import scale

from eegplat_plugins.classifiers.nnls import NNLS
from eegplat_plugins.datasets.adhd_children import AdhdChildren
from tests.benchmarks.timing import Ratio, side_by_side

TRAINING_ROWS, TEST_ROWS = 1440, 120  # SciPy takes a tenth of a second for each test row
BAND_EDGES = (1, 4, 8, 13, 30)


def band_powers(real_data):
    """1,800 rows of 90 columns: 60 one-second windows of 30 children, 18 channels x 5 bands."""
    dataset = AdhdChildren(real_data / "adhd-children")
    entries = dataset.cohort().entries[::4][:30]
    seconds = np.stack([dataset.load(entry).data[:18, : 60 * 128] for entry in entries]).reshape(
        30, 18, 60, 128
    )
    power = scipy.signal.periodogram(seconds.swapaxes(1, 2), window="hann")[1][..., :41]
    rows = np.log1p(np.add.reduceat(power, BAND_EDGES, axis=-1)).reshape(1800, 90)
    codes = np.repeat([entry.label == "adhd" for entry in entries], 60)
    order = np.random.default_rng(0).permutation(len(rows))
    return scale(rows)[order], codes[order]


def measure(real_data):
    """Both sides compute the kernel, every test row's solution, and the max rule."""
    rows, codes = band_powers(real_data)
    training, classes, test = rows[:TRAINING_ROWS], codes[:TRAINING_ROWS], rows[-TEST_ROWS:]
    answers = {}

    def ours():
        answers["ours"] = NNLS().build(0).fit(training, classes).predict(test)

    def theirs():
        gamma = 1 / training.var(axis=0).sum()
        factor = np.ascontiguousarray(scipy.linalg.cholesky(rbf_kernel(training, gamma=gamma)))
        sides = scipy.linalg.solve_triangular(factor, rbf_kernel(training, test, gamma=gamma), trans="T").T
        answers["theirs"] = classes[[scipy.optimize.nnls(factor, side)[0].argmax() for side in sides]]

    seconds = side_by_side(ours, theirs, rounds=1)
    np.testing.assert_array_equal(answers["ours"], answers["theirs"])
    work = "`nnls`, 1,440 training rows x 90 features"
    return [Ratio(work, "scipy.optimize.nnls on the Cholesky factor", *seconds)]
