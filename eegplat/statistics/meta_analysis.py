"""Random-effects meta-analysis of one estimate from each of several cohorts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.statistics.intervals import VARIANCE_FACTOR, Z

#: A prediction takes the variance between cohorts as at least this share of that within one. A few cohorts
#: often agree by chance, and cannot show that the next one will.
LEAST_SPREAD = 0.25


@dataclass(frozen=True)
class Pooled:
    """The mean over cohorts, and how much they differ. What too few cohorts leave undefined is NaN.

    Attributes:
        estimate: The mean of the cohorts' true values, which lies between `low` and `high` (95 %).
        prediction_low: With `prediction_high`, the 95 % range of the true value in one more cohort.
        i2: The share of the estimates' variance that their own uncertainty does not explain, from 0 to 1.
        p: Two-sided, for a mean of 0 on the scale that was pooled.
        weights: Each cohort's share in the estimate.
    """

    estimate: float
    low: float
    high: float
    prediction_low: float
    prediction_high: float
    i2: float
    p: float
    weights: Sequence[float]

    def mapped(self, back: Callable[[float], float]) -> "Pooled":
        """The estimate and both intervals on another scale."""
        ends = (self.estimate, self.low, self.high, self.prediction_low, self.prediction_high)
        estimate, low, high, prediction_low, prediction_high = (float(back(end)) for end in ends)
        return Pooled(estimate, low, high, prediction_low, prediction_high, self.i2, self.p, self.weights)


def random_effects(values: np.ndarray, variances: np.ndarray) -> Pooled:
    """Pool two or more estimates, with Paule and Mandel's variance between cohorts.

    The interval is Hartung and Knapp's, with Student's t on k - 1 degrees of freedom. Their factor is at most
    1 under this variance, and is taken as 1, so that cohorts that agree by chance do not narrow the interval.

    The prediction interval has k - 2 degrees of freedom, so it takes three cohorts. The `variances` err on
    the large side by VARIANCE_FACTOR, which would hide real differences, so it takes that factor out again.
    """
    from scipy.special import stdtr, stdtrit

    freedom, weights = len(values) - 1, 1 / (variances + _between(values, variances))
    mean, error = float(np.average(values, weights=weights)), float(weights.sum() ** -0.5)
    half = float(stdtrit(freedom, 0.975)) * error
    spread = max(_between(values, variances / VARIANCE_FACTOR), LEAST_SPREAD / np.mean(1 / variances))
    reach = float(stdtrit(freedom - 1, 0.975) * np.sqrt(spread + error**2)) if freedom > 1 else np.nan
    i2 = 1 - freedom / max(_cochrans_q(values, variances), freedom)
    p = 2 * float(stdtr(freedom, -abs(mean) / error))
    return Pooled(
        mean, mean - half, mean + half, mean - reach, mean + reach, i2, p, list(weights / weights.sum())
    )


def pool_scores(estimates: np.ndarray, subjects: np.ndarray, bounds: tuple[float, float]) -> Pooled:
    """Pool rows of a score and the two ends of its 95 % interval, on a scale without the scores' `bounds`.

    A share between 0 and 1 is pooled as its logit. A score with only an upper bound, such as R2, is pooled as
    the logarithm of its distance from that bound. One cohort keeps its own score and interval.

    On these scales a high score has a larger variance, and weights from each cohort's own variance would pull
    the mean down. So a weight follows only the cohort's size: the trials behind a share, or its `subjects`.
    """
    from scipy.special import expit, logit

    scores, low, high = estimates.T
    if len(scores) == 1:
        return Pooled(scores[0], low[0], high[0], np.nan, np.nan, np.nan, np.nan, [1.0])
    if np.isinf(bounds[0]):
        values, lows, highs = (-np.log(np.maximum(bounds[1] - own, 1e-12)) for own in (scores, low, high))
        of_one = np.mean(subjects * np.maximum((highs - lows) / (2 * Z), 1e-6) ** 2)
        return random_effects(values, of_one / subjects).mapped(lambda value: bounds[1] - np.exp(-value))
    trials = _trials(scores, low, high)
    shares = np.clip(scores, 0.5 / (trials + 1), 1 - 0.5 / (trials + 1))  # a perfect score has no logit
    common = np.average(shares, weights=trials)
    return random_effects(logit(shares), 1 / (trials * common * (1 - common))).mapped(expit)


def _between(values: np.ndarray, variances: np.ndarray) -> float:
    """The variance between cohorts under which Cochran's Q has the value that is expected of it, or 0."""
    from scipy.optimize import brentq

    def excess(between: float) -> float:
        return _cochrans_q(values, variances + between) - (len(values) - 1)

    return float(brentq(excess, 0, 2 * np.var(values, ddof=1))) if excess(0) > 0 else 0.0


def _cochrans_q(values: np.ndarray, variances: np.ndarray) -> float:
    return float(np.sum((values - np.average(values, weights=1 / variances)) ** 2 / variances))


def _trials(scores: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The number of independent trials for which Wilson's interval would reach as far towards 0.5."""
    end = np.clip(np.where(scores > 0.5, low, high), 1e-6, 1 - 1e-6)
    return Z**2 * end * (1 - end) / np.maximum((scores - end) ** 2, 1e-12)
