"""The metrics of a classifier, for many weightings of the rows at once."""

from collections.abc import Sequence

import numpy as np


def decided(predicted: np.ndarray) -> np.ndarray:
    """The most probable class. Rounding lets a tie go to the first class, and not to the last bit's noise."""
    return predicted.round(12).argmax(axis=1)


def scores(
    label: np.ndarray,
    predicted: np.ndarray,
    classes: Sequence[str],
    positive: int,
    weights: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """Each metric under each row of `weights` (weightings, rows); NaN where a class that it needs is absent.

    Beyond two classes: macro averages, and each class against the rest as `<metric>/<class>`.
    """
    weights = np.ones((1, len(label))) if weights is None else weights
    count = len(classes)
    confusion = (weights @ np.eye(count * count)[label * count + decided(predicted)]).reshape(
        -1, count, count
    )
    hits, true, called = np.diagonal(confusion, 0, 1, 2), confusion.sum(axis=2), confusion.sum(axis=1)
    total = true.sum(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        each = {
            "sensitivity": hits / true,
            "specificity": (total - true - called + hits) / (total - true),
            "f1": np.where(true > 0, 2 * hits / (true + called), np.nan),
            "roc_auc": np.column_stack(
                [_auc(label == c, predicted[:, c].round(12), weights) for c in range(count)]
            ),
        }
        found = {
            "accuracy": hits.sum(axis=1) / total[:, 0],
            "balanced_accuracy": each["sensitivity"].mean(axis=1),
        }
    if count == 2:
        return found | {metric: values[:, positive] for metric, values in each.items()}
    found |= {metric: values.mean(axis=1) for metric, values in each.items()}
    return found | {
        f"{m}/{name}": values[:, c] for m, values in each.items() for c, name in enumerate(classes)
    }


def _auc(is_positive: np.ndarray, score: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The chance that a positive row outscores a negative one, with ties counting half."""
    order = np.argsort(score)
    ties = np.unique(score[order], return_index=True)[1]
    positives, negatives = (
        np.add.reduceat((weights * side)[:, order], ties, axis=1) for side in (is_positive, ~is_positive)
    )
    beaten = np.cumsum(negatives, axis=1) - negatives / 2
    return (positives * beaten).sum(axis=1) / (positives.sum(axis=1) * negatives.sum(axis=1))
