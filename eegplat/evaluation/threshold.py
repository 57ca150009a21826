"""Where to draw the line between classes of very different size.

Class weights do not suffice for them. A classifier learns the few subjects of a rare class by heart,
whatever they weigh, and takes a new one for a member of the large class.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegplat.evaluation.fitting import Method
from eegplat.evaluation.protocols import Split
from eegplat.evaluation.rows import Rows

#: A threshold is learnt where the largest class has more than this many times the votes of the smallest.
UNEQUAL = 1.2
#: The same for a linear classifier, which weights keep even for longer.
UNEQUAL_IF_LINEAR = 1.5
#: And at least this many votes more: 4 against 3 are as equal as 7 people can be.
LEAST_GAP = 5
#: Added to each probability, so that a factor can also move those of a classifier that answers 0 or 1.
FLOOR = 0.01
#: Votes this close to the line, in SDs of all votes, count partly for each side. That steadies the line.
SOFTNESS = 0.25
_LARGEST_LOG_FACTOR = 8.0
_ROUNDS = 5


def settled(method: Method, rows: Rows, splits: Sequence[Split] = ()) -> Method:
    """The method, with `learn_threshold` decided by the sizes of the classes if it was left open.

    A run settles this once for all its `splits`, on the rows that train. Near the limit, folds would
    otherwise differ in it by the class of the subjects that they leave out.
    """
    if method.learn_threshold is not None:
        return method
    trains = ~np.all([split.test for split in splits], axis=0) if splits else slice(None)
    first = np.unique(rows.vote[trains], return_index=True)[1]
    sizes = np.unique(rows.label[trains][first], return_counts=True)[1]
    limit = UNEQUAL_IF_LINEAR if method.linear else UNEQUAL
    unequal = sizes.max() > limit * sizes.min() and np.ptp(sizes) >= LEAST_GAP
    return replace(method, learn_threshold=method.balance and bool(unequal))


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
