"""Standardising and imputing a training table, with no more memory than the result takes."""

from typing import Any

import numpy as np

#: Rows are squared in blocks of about this many numbers, which stay in the processor's cache.
BLOCK_VALUES = 100_000


def fit_scaling(values: np.ndarray, overwrite: bool = False) -> tuple[list[tuple[str, Any]], np.ndarray]:
    """The fitted steps `scale` and `impute`, and what they make of `values`, which `overwrite` reuses.

    scikit-learn copies a whole table several times for this, which would set a run's peak memory. These are
    its sums in its order, since a solver magnifies other last digits into other scores. float32 is kept.
    """
    from sklearn.impute import SimpleImputer
    from sklearn.preprocessing import StandardScaler

    kind = np.float32 if values.dtype == np.float32 else np.float64
    scaled: np.ndarray = np.array(
        values, kind, order="C", copy=None if overwrite and values.flags.writeable else True
    )
    count, width = scaled.shape
    sums, seen, missing = scaled.sum(axis=0, dtype=float), np.full(width, float(count)), None
    if np.isnan(sums).any():  # infinities became NaN when the table was made
        np.putmask(scaled, missing := np.isnan(scaled), 0)
        sums, seen = scaled.sum(axis=0, dtype=float), seen - missing.sum(axis=0)
    scaler = StandardScaler()
    with np.errstate(invalid="ignore", divide="ignore"):  # a column may be NaN throughout
        scaler.mean_ = sums / seen
        scaled -= scaler.mean_.astype(kind)
        if missing is not None:
            np.putmask(scaled, missing, 0)  # the training mean
        scaler.var_ = (_sums_of_squares(scaled) - scaled.sum(axis=0) ** 2 / seen) / seen
        # A column is constant if rounding alone could give it this variance.
        noise = seen * np.finfo(float).eps
        is_constant = scaler.var_ <= noise * scaler.var_ + (noise * scaler.mean_) ** 2
        scaler.scale_ = np.where(is_constant, 1.0, np.sqrt(scaler.var_))
    scaled /= np.where(np.isnan(scaler.scale_), 1.0, scaler.scale_).astype(kind)
    scaler.n_features_in_ = width
    scaler.n_samples_seen_ = seen if np.ptp(seen) else seen[0]  # one number, as scikit-learn has it
    # After scaling, the training mean of every column is 0.
    return [("scale", scaler), ("impute", SimpleImputer().fit(np.zeros((1, width))))], scaled


def _sums_of_squares(table: np.ndarray) -> np.ndarray:
    """`(table**2).sum(axis=0)` without a copy. The first row of each block carries the sums so far."""
    rows = max(8, BLOCK_VALUES // table.shape[1])
    squares = np.zeros((min(rows, len(table)) + 1, table.shape[1]))
    for start in range(0, len(table), rows):
        block = table[start : start + rows]
        np.square(block, out=squares[1 : len(block) + 1], dtype=float)
        squares[0] = squares[: len(block) + 1].sum(axis=0)
    return squares[0]
