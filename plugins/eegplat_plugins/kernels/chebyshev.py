"""The Chebyshev map of a signal, and how many of its points lie in each strip."""

import numpy as np


def coordinates(signals: np.ndarray, axis: str) -> np.ndarray:
    """The map's x (each row scaled to [-1, 1]) or its y = cos(n arccos x), n = 1, 2, ..."""
    low, high = signals.min(axis=-1, keepdims=True), signals.max(axis=-1, keepdims=True)
    x = 2 * ((signals - low) / (high - low)) - 1
    return x if axis == "x" else np.cos(np.arange(1, x.shape[-1] + 1) * np.arccos(x))


def strip_counts(values: np.ndarray, strips: int) -> np.ndarray:
    """(rows, points) in [-1, 1] -> (rows, strips). A strip includes its lower edge, and the last both."""
    # Quantised signals put points exactly on edges, where rounding, and so the unit, must not decide.
    strip = np.minimum(((values + 1) * (strips / 2) + 1e-9).astype(np.intp), strips - 1)
    strip += strips * np.arange(len(values))[:, None]
    return np.bincount(strip.ravel(), minlength=len(values) * strips).reshape(-1, strips)


def strip_centres(strips: int) -> np.ndarray:
    return (2 * np.arange(strips) + 1) / strips - 1
