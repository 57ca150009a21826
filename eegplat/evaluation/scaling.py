"""Standardising and imputing a training table, with no more memory than the result takes."""

from itertools import pairwise
from typing import Any

import numpy as np

#: Columns are scaled in blocks of about this many numbers, which stay in the processor's cache.
BLOCK_VALUES = 100_000


def fit_scaling(values: np.ndarray, overwrite: bool = False) -> tuple[list[tuple[str, Any]], np.ndarray]:
    """The fitted steps `scale` and `impute`, and what they make of `values`, which `overwrite` reuses.

    scikit-learn copies a whole table for this, which would set a run's peak memory. Columns are independent,
    so they are taken a few at a time, and the numbers are scikit-learn's. Batches of rows would change their
    last digits, which a solver magnifies into other scores. A float32 table stays float32.
    """
    from sklearn.impute import SimpleImputer
    from sklearn.preprocessing import StandardScaler

    kind = np.float32 if values.dtype == np.float32 else np.float64
    reusable = overwrite and values.flags.c_contiguous and values.flags.writeable and values.dtype == kind
    scaled = values if reusable else np.empty(values.shape, kind)
    width = values.shape[1]
    count = max(1, min(values.size // BLOCK_VALUES, width // 16))
    parts = []
    for start, stop in pairwise(np.linspace(0, width, count + 1).astype(int)):
        block = np.array(values[:, start:stop], float, order="C")
        parts.append(_standardise(block))
        scaled[:, start:stop] = block
    scaler = StandardScaler()
    scaler.n_features_in_ = width
    scaler.mean_, scaler.var_, scaler.scale_, scaler.n_samples_seen_ = map(
        np.concatenate, zip(*parts, strict=True)
    )
    if np.ptp(scaler.n_samples_seen_) == 0:  # one number, as scikit-learn has it
        scaler.n_samples_seen_ = scaler.n_samples_seen_[0]
    # After scaling, the training mean of every column is 0.
    return [("scale", scaler), ("impute", SimpleImputer().fit(np.zeros((1, width))))], scaled


def _standardise(block: np.ndarray) -> tuple[np.ndarray, ...]:
    """Standardise in place, and return each column's mean, variance, scale and number of values.

    These are StandardScaler's sums in its order, without its checks and copies. Infinities became NaN when
    the table was made, and a NaN becomes 0, the training mean.
    """
    seen, sums, missing = np.full(block.shape[1], float(len(block))), block.sum(axis=0), None
    if np.isnan(sums).any():
        block[missing := np.isnan(block)] = 0.0
        seen, sums = seen - missing.sum(axis=0), block.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):  # a column may be NaN throughout
        mean = sums / seen
        block -= mean
        if missing is not None:
            block[missing] = 0.0
        variance = (np.square(block).sum(axis=0) - block.sum(axis=0) ** 2 / seen) / seen
        # A column is constant if rounding alone could give it this variance.
        noise = seen * np.finfo(float).eps
        scale = np.where(variance <= noise * variance + (noise * mean) ** 2, 1.0, np.sqrt(variance))
    block /= np.where(np.isnan(scale), 1.0, scale)
    return mean, variance, scale, seen
