"""Where a feature has no value, it is NaN."""

from collections.abc import Callable, Iterator

import numpy as np


def varies(data: np.ndarray) -> np.ndarray:
    """Which signals, along the last axis, are finite and not constant."""
    top, bottom = data.max(axis=-1), data.min(axis=-1)
    return (top > bottom) & np.isfinite(top) & np.isfinite(bottom)


def of_varying(data: np.ndarray, describe: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A number for each window and channel: NaN if it is flat or bad, else what `describe` gives for it.

    `describe` takes (signals, samples), and is not called if there are none.
    """
    values = np.full(data.shape[:-1], np.nan)
    if (good := varies(data)).any():
        values[good] = describe(data[good])
    return np.where(np.isfinite(values), values, np.nan)


def by_good_channels(data: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Group the windows by which channels vary in them: the indices of the windows, and of those channels."""
    good = varies(data)
    for pattern in np.unique(good, axis=0):
        if pattern.any():
            yield np.flatnonzero((good == pattern).all(axis=1)), np.flatnonzero(pattern)


def divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient; NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def log10(power: np.ndarray) -> np.ndarray:
    """The logarithm; NaN where there is no power."""
    return np.log10(np.where(power > 0, power, np.nan))
