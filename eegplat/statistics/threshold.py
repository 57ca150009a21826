"""Where to draw the line between classes of very different size.

Class weights do not suffice for them. A classifier learns the few subjects of a rare class by heart,
whatever they weigh, and takes a new one for a member of the large class.
"""

import numpy as np

#: Added to each probability, so that a factor can also move those of a classifier that answers 0 or 1.
FLOOR = 0.01
#: Votes this close to the line, in SDs of all votes, count partly for each side. That steadies the line.
SOFTNESS = 0.25
_LARGEST_LOG_FACTOR = 8.0
_ROUNDS = 5


def class_factors(predicted: np.ndarray, label: np.ndarray, vote: np.ndarray) -> np.ndarray:
    """A factor for each class's probability, under which equal classes would be named equally often.

    For two classes, that makes sensitivity equal specificity. `predicted` is (windows, classes), from
    models that never saw the window's subject, and every class has a window.
    """
    from scipy.optimize import brentq
    from scipy.special import softmax

    classes = predicted.shape[1]
    _, first, voter, sizes = np.unique(vote, return_index=True, return_inverse=True, return_counts=True)
    weight = 1 / (classes * np.bincount(label[first])[label[first]])
    logs = np.zeros(classes)

    def excess(log: float, code: int) -> float:
        windows = reweighed(predicted, np.exp(np.where(np.arange(classes) == code, log, logs)))
        votes = np.column_stack([np.bincount(voter, column) / sizes for column in windows.T])
        spread = np.sqrt(np.sum(weight @ (votes - weight @ votes) ** 2) * 2 / (classes - 1))
        return float(weight @ softmax(votes / max(SOFTNESS * spread, 1e-6), axis=1)[:, code] - 1 / classes)

    for code in [1] if classes == 2 else list(range(classes)) * _ROUNDS:
        ends = logs[code] + _LARGEST_LOG_FACTOR * np.array([-1, 1])
        if abs(excess(logs[code], code)) > 1e-6 and excess(ends[0], code) < 0 < excess(ends[1], code):
            logs[code] = brentq(excess, *ends, args=(code,), xtol=1e-6)
    return np.exp(logs - logs.min())


def reweighed(predicted: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Probabilities (rows, classes), after each class's is multiplied by its factor."""
    scores = (predicted + FLOOR) * factors
    return scores / scores.sum(axis=1, keepdims=True)
