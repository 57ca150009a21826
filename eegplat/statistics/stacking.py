"""Linear models of a few covariates and of one prediction from the EEG.

However many columns the EEG has, it enters as one number with one weight, so it cannot drown the covariates.
That weight may not be negative: out-of-fold predictions from noise run slightly against the truth, and a
negative weight would learn that artefact. The covariates are standardised, and have a light ridge penalty.
"""

from collections.abc import Mapping

import numpy as np

PENALTY = 1.0
_LEAST_PROBABILITY = 1e-4


def fit_linear(
    covariates: np.ndarray, estimate: np.ndarray | None, outcome: np.ndarray, weights: np.ndarray
) -> dict[str, np.ndarray]:
    """Fit a ridge regression to the covariates, and to the EEG's `estimate` if that is given and helps."""
    design = covariates if estimate is None else np.column_stack([covariates, estimate])
    centre, mean = np.average(design, axis=0, weights=weights), np.average(outcome, weights=weights)
    centred, penalties = design - centre, np.full(design.shape[1], PENALTY)
    if estimate is not None:
        penalties[-1] *= np.var(outcome)  # an estimate that hardly varies must not be blown up
    weighted = centred.T * weights
    slopes = np.linalg.lstsq(weighted @ centred + np.diag(penalties), weighted @ (outcome - mean))[0]
    if estimate is not None and slopes[-1] <= 0:
        return fit_linear(covariates, None, outcome, weights)
    eeg = 0.0 if estimate is None else slopes[-1]
    return {
        "slopes": slopes[: covariates.shape[1]],
        "intercept": np.array(mean - centre @ slopes),
        "eeg": np.array(eeg),
    }


def linear(fitted: Mapping[str, np.ndarray], covariates: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Apply the result of `fit_linear`."""
    return covariates @ fitted["slopes"] + fitted["intercept"] + fitted["eeg"] * estimate


def fit_logistic(
    covariates: np.ndarray, probabilities: np.ndarray | None, members: np.ndarray, weights: np.ndarray
) -> dict[str, np.ndarray]:
    """Fit a multinomial logistic regression. `members` is (people, classes), with a 1 for the true class."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    logs = np.zeros(members.shape) if probabilities is None else _logs(probabilities)
    design = np.column_stack([covariates, np.ones(len(covariates))])
    shape = (design.shape[1], members.shape[1])
    penalties = np.append(np.full(covariates.shape[1], 2 * PENALTY), 1e-6)[:, None]

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        slopes, eeg = point[:-1].reshape(shape), point[-1]
        predicted = log_softmax(design @ slopes + eeg * logs, axis=1)
        residuals = weights[:, None] * (np.exp(predicted) - members)
        value = -weights @ np.sum(members * predicted, axis=1)
        value += (np.sum(penalties * slopes**2) + PENALTY * eeg**2) / 2
        gradient = design.T @ residuals + penalties * slopes
        return value, np.append(gradient, np.sum(residuals * logs) + PENALTY * eeg)

    size = shape[0] * shape[1]
    bounds = [(None, None)] * size + [(0, None)]
    found = minimize(loss, np.zeros(size + 1), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    slopes = found[:-1].reshape(shape)
    return {"slopes": slopes[:-1], "intercept": slopes[-1], "eeg": np.array(found[-1])}


def logistic(
    fitted: Mapping[str, np.ndarray], covariates: np.ndarray, probabilities: np.ndarray
) -> np.ndarray:
    """Apply the result of `fit_logistic`."""
    from scipy.special import softmax

    logits = covariates @ fitted["slopes"] + fitted["intercept"] + fitted["eeg"] * _logs(probabilities)
    return softmax(logits, axis=1)


def _logs(probabilities: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(probabilities, _LEAST_PROBABILITY))
