"""How good predicted probabilities are: the Brier score, calibration, and the net benefit of acting on them.

Each function takes `hit`, which says who has the class, `predicted`, its probability, and the votes' weights.
"""

from dataclasses import dataclass

import numpy as np

from eegplat.statistics.intervals import VARIANCE_FACTOR, Z

#: A probability of 0 or 1 has no logit, and one of 1e-15 would decide a slope by itself.
LEAST_PROBABILITY = 0.001


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error. Both are NaN where the value is not defined."""

    value: float
    error: float

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval, widened as for every cross-validated score."""
        half = float(Z * np.sqrt(VARIANCE_FACTOR) * self.error)
        return self.value - half, self.value + half


def brier_score(hit: np.ndarray, predicted: np.ndarray, weights: np.ndarray, subject: np.ndarray) -> Estimate:
    """Compute the weighted mean of the squared difference between probability and outcome."""
    squared, share = (predicted - hit) ** 2, weights / weights.sum()
    value = float(share @ squared)
    return Estimate(value, _standard_error(share * (squared - value), hit, subject))


def calibration_slope(
    hit: np.ndarray, predicted: np.ndarray, weights: np.ndarray, subject: np.ndarray
) -> Estimate:
    """Fit a logistic regression of the outcome on the logit of the probability, and give its slope.

    It is 1 at best, and below 1 if the probabilities are too extreme. It is not defined if some threshold
    separates the classes, or if all probabilities are equal.
    """
    logits = _logits(predicted)
    if logits[hit].min() >= logits[~hit].max() or logits[hit].max() <= logits[~hit].min():
        return Estimate(np.nan, np.nan)
    return _logistic(np.column_stack([logits, np.ones(len(hit))]), np.zeros(len(hit)), hit, weights, subject)


def calibration_intercept(
    hit: np.ndarray, predicted: np.ndarray, weights: np.ndarray, subject: np.ndarray
) -> Estimate:
    """Fit the same regression with its slope held at 1, and give its intercept.

    It is 0 at best, and below 0 if the probabilities are too high on average.
    """
    return _logistic(np.ones((len(hit), 1)), _logits(predicted), hit, weights, subject)


def shifted(predicted: np.ndarray, trained_at: float, prevalence: float) -> np.ndarray:
    """Scale the odds, from the share of the class that training assumed to another share."""
    raised = predicted * prevalence / trained_at
    return raised / (raised + (1 - predicted) * (1 - prevalence) / (1 - trained_at))


def net_benefit(
    hit: np.ndarray, predicted: np.ndarray, weights: np.ndarray, prevalence: float, thresholds: np.ndarray
) -> np.ndarray:
    """Compute the decision curve of acting on everyone whose probability reaches each threshold.

    It is the true positives for each person seen, less the false ones times the odds of the threshold, where
    this share of people has the class (Vickers and Elkin, 2006).
    """
    acted = predicted >= thresholds[:, None]
    right, wrong = (np.average(acted[:, own], axis=1, weights=weights[own]) for own in (hit, ~hit))
    return prevalence * right - (1 - prevalence) * wrong * thresholds / (1 - thresholds)


def _logits(predicted: np.ndarray) -> np.ndarray:
    inside = predicted.round(12).clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return np.log(inside / (1 - inside))


def _logistic(
    design: np.ndarray, offset: np.ndarray, hit: np.ndarray, weights: np.ndarray, subject: np.ndarray
) -> Estimate:
    """The first coefficient by Newton's method. A step is halved until it raises the likelihood."""
    from scipy.special import expit

    def loss(point: np.ndarray) -> float:
        return float(weights @ np.logaddexp(0, np.where(hit, -1, 1) * (design @ point + offset)))

    point = np.zeros(design.shape[1])
    for _ in range(100):
        fitted = expit(design @ point + offset)
        inverse = np.linalg.pinv(design.T * (weights * fitted * (1 - fitted)) @ design)
        influence = design @ inverse * (weights * (hit - fitted))[:, None]
        step = influence.sum(axis=0)
        while loss(point + step) > loss(point):
            step /= 2
        if abs(step).max() < 1e-9:
            return Estimate(float(point[0]), _standard_error(influence[:, 0], hit, subject))
        point += step
    return Estimate(np.nan, np.nan)


def _standard_error(influence: np.ndarray, hit: np.ndarray, subject: np.ndarray) -> float:
    """The sandwich estimate for classes of fixed size, with each subject's votes as one cluster."""
    centred = influence - np.where(hit, influence[hit].mean(), influence[~hit].mean())
    sums = np.bincount(np.unique(subject, return_inverse=True)[1], centred)
    return float(np.sqrt(np.sum(sums**2) * len(sums) / max(len(sums) - 2, 1)))
