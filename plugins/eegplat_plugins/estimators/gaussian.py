"""The Gaussian kernel exp(-gamma |x - y|^2), and the limit on rows of the classifiers that use it."""

import numpy as np

import eegplat


def default_gamma(rows: np.ndarray, weights: np.ndarray | None = None) -> float:
    """1 / (columns x variance), so that two typical rows have a kernel value of exp(-2)."""
    centred = rows - np.average(rows, axis=0, weights=weights)
    total = np.average(np.einsum("ij,ij->i", centred, centred), weights=weights)
    return float(1 / total) if total > 0 else 1.0


def log_kernel(rows: np.ndarray, centres: np.ndarray, gamma: float) -> np.ndarray:
    """-gamma |row - centre|^2, as (rows, centres)."""
    values = rows @ centres.T
    values -= 0.5 * np.einsum("ij,ij->i", rows, rows)[:, None]
    values -= 0.5 * np.einsum("ij,ij->i", centres, centres)
    values *= 2 * gamma
    return np.minimum(values, 0, out=values)


def kernel(rows: np.ndarray, centres: np.ndarray, gamma: float) -> np.ndarray:
    values = log_kernel(rows, centres, gamma)
    return np.exp(values, out=values)


def relative_kernel(rows: np.ndarray, centres: np.ndarray, gamma: float) -> np.ndarray:
    """The kernel divided by each row's largest value, which no distance can make underflow."""
    values = log_kernel(rows, centres, gamma)
    values -= values.max(axis=1, keepdims=True)
    return np.exp(values, out=values)


def check_rows(rows: np.ndarray, max_rows: int, owner: str = "classifier") -> None:
    if len(rows) > max_rows:
        raise eegplat.UserError(
            f"{len(rows):,} training rows are more than {owner}.max_rows={max_rows}, and a kernel method's "
            f"cost grows with the square of that number. Use longer windows or a linear method, "
            f"or raise {owner}.max_rows."
        )
