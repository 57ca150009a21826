"""The metrics of a regressor, their intervals, and the range of a new person's error."""

from collections.abc import Sequence

import numpy as np

#: The variance of log(1 - R2) is raised by this over the squared number of subjects. Near an R2 of 0 the
#: estimates hardly differ from the dummy's, so resampling them misses most of the luck of the fits.
NULL_VARIANCE = 4.0
#: As `intervals.VARIANCE_FACTOR`, and likewise set on simulated cohorts. R2 depends more on the fits.
R2_VARIANCE_FACTOR, ERROR_VARIANCE_FACTOR = 2.0, 1.6
_TINY = 1e-12


def scores(
    outcome: np.ndarray, estimate: np.ndarray, dummy: np.ndarray, weights: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Compute R2, MAE and RMSE under each row of `weights` (weightings, rows).

    R2 is one less the squared error over that of the `dummy` estimates. It is NaN if all outcomes are equal.
    """
    weights = np.ones((1, len(outcome))) if weights is None else weights
    errors = outcome - estimate
    with np.errstate(invalid="ignore", divide="ignore"):
        each = np.column_stack([abs(errors), errors**2, (outcome - dummy) ** 2])
        absolute, squared, reference = (weights @ each).T / weights.sum(axis=1)
        r2 = np.where((reference > 0) & (np.ptp(outcome) > 0), 1 - squared / reference, np.nan)
    return {"r2": r2, "mae": absolute, "rmse": np.sqrt(squared)}


def interval(
    metric: str, score: float, resampled: np.ndarray, subjects: int, by_site: Sequence[float] = ()
) -> tuple[float, float]:
    """The 95 % interval of a metric, from its bootstrap on the scale of the logarithm of the error.

    With the scores `by_site` of two or more held-out sites, it is for the true score at one more site, as
    `intervals.new_site_interval` explains.
    """
    from scipy.special import stdtrit

    def logged(values: float | Sequence[float] | np.ndarray) -> np.ndarray:
        return np.log(np.maximum(1 - np.asarray(values) if metric == "r2" else values, _TINY))

    variance, freedom = float(np.nanvar(logged(resampled))), max(subjects - 1, 1)
    if metric == "r2":
        variance = R2_VARIANCE_FACTOR * variance + NULL_VARIANCE / subjects**2
    else:
        variance *= ERROR_VARIANCE_FACTOR
    centre = logged(score)
    if (count := len(by_site)) > 1:
        luck, freedom = count * variance, count - 1
        variance += (max(float(np.var(logged(by_site), ddof=1)), luck) - luck / 2) * (1 + 1 / count)
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    low, high = np.exp(np.minimum([centre - half, centre + half], 50))
    return (float(1 - high), float(1 - low)) if metric == "r2" else (float(low), float(high))


def error_range(errors: np.ndarray, people: int) -> tuple[float, float]:
    """The range that will hold a new person's error 95 % of the time, from those of held-out `people`.

    Its ends are conformal quantiles, so that a skewed target gets a skewed range. Fewer than 39 people have
    no such quantiles, and get the wider of their extremes and the interval of a normal distribution.
    """
    from scipy.special import stdtrit

    rank = int((people + 1) * 0.025)
    low, high = np.quantile(errors, np.abs([0, 1] - np.array(max(rank - 1, 0) / people)))
    if not rank and people > 1:
        half = stdtrit(people - 1, 0.975) * np.sqrt(np.mean(errors**2) * (1 + 1 / people))
        low, high = min(low, -half), max(high, half)
    return float(low), float(high)
