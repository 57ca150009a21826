"""Standardising and imputing a training table, with no more memory than the result takes."""

from itertools import pairwise
from typing import Any

import numpy as np

#: Columns are scaled in blocks of about this many numbers, which stay in the processor's cache.
BLOCK_VALUES = 500_000


def fit_scaling(values: np.ndarray, overwrite: bool = False) -> tuple[list[tuple[str, Any]], np.ndarray]:
    """The fitted steps `scale` and `impute`, and what they make of `values`, which `overwrite` reuses.

    scikit-learn copies a whole table for this, which would set a run's peak memory. Columns are independent,
    so it is given a few at a time, and the numbers are the same. `partial_fit` on batches of rows would
    change their last digits, which a solver magnifies into other scores.
    """
    from sklearn import config_context
    from sklearn.impute import SimpleImputer
    from sklearn.preprocessing import StandardScaler

    reusable = overwrite and values.flags.c_contiguous and values.flags.writeable and values.dtype == float
    scaled = values if reusable else np.empty(values.shape)
    width = values.shape[1]
    count = max(1, min(values.size // BLOCK_VALUES, width // 16))
    parts = []
    # A column may be NaN throughout. Infinities became NaN when the table was made.
    with np.errstate(invalid="ignore", divide="ignore"), config_context(assume_finite=True):
        for start, stop in pairwise(np.linspace(0, width, count + 1).astype(int)):
            block = np.array(values[:, start:stop], float, order="C")
            parts.append(StandardScaler().fit(block))
            block -= parts[-1].mean_
            block /= parts[-1].scale_
            block[np.isnan(block)] = 0.0  # the training mean
            scaled[:, start:stop] = block
    scaler = StandardScaler()
    scaler.n_features_in_ = width
    for name in ("mean_", "var_", "scale_", "n_samples_seen_"):
        each = [np.broadcast_to(getattr(part, name), part.n_features_in_) for part in parts]
        setattr(scaler, name, np.concatenate(each))
    if np.ptp(scaler.n_samples_seen_) == 0:  # one number, as scikit-learn has it
        scaler.n_samples_seen_ = scaler.n_samples_seen_[0]
    # After scaling, the training mean of every column is 0.
    return [("scale", scaler), ("impute", SimpleImputer().fit(np.zeros((1, width))))], scaled
