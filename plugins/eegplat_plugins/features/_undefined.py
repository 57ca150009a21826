"""Where a feature has no value, it is NaN."""

import numpy as np


def varies(data: np.ndarray) -> np.ndarray:
    """Which signals, along the last axis, are finite and not constant."""
    top, bottom = data.max(axis=-1), data.min(axis=-1)
    return (top > bottom) & np.isfinite(top) & np.isfinite(bottom)


def divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient; NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def log10(power: np.ndarray) -> np.ndarray:
    """The logarithm; NaN where there is no power."""
    return np.log10(np.where(power > 0, power, np.nan))
