"""What our estimators share: checking the input, and predicting in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_array, check_consistent_length, gen_batches
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eegplat_plugins.estimators.threads import one_thread

BATCH_ROWS = 256


def labelled(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, float32: bool = False
) -> tuple[np.ndarray, ...]:
    """The checked training rows, the classes, and each row's class as 0, 1, ...

    The rows become float64, unless `float32` lets rows of that type stay as they are.
    """
    kinds = [np.float64, np.float32] if float32 else np.float64
    rows, labels = validate_data(estimator, X, y, dtype=kinds, order="C")
    check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"{type(estimator).__name__} needs two classes or more: got 1 class.")
    return rows, classes, codes


def with_target(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, float32: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The checked training rows, of the type that `labelled` gives them, and each row's numeric target."""
    kinds = [np.float64, np.float32] if float32 else np.float64
    rows, target = validate_data(estimator, X, y, dtype=kinds, order="C", y_numeric=True)
    return rows, target.astype(np.float64)


def row_weights(sample_weight: ArrayLike | None, codes: np.ndarray) -> np.ndarray:
    """The checked weights, or ones."""
    if sample_weight is None:
        return np.ones(len(codes))
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    check_consistent_length(weights, codes)
    if weights.ndim != 1 or weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must be one weight a row, none negative and not all zero.")
    return weights


def weighted(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None
) -> tuple[np.ndarray, ...]:
    """As `labelled`, with the weights too, and without the rows of weight zero."""
    rows, classes, codes = labelled(estimator, X, y)
    weights = row_weights(sample_weight, codes)
    used = weights > 0
    return rows[used], classes, codes[used], weights[used]


def mean_and_sd(target: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted mean and SD of a target. A constant target gets an SD of 1."""
    mean = float(np.average(target, weights=weights))
    sd = float(np.sqrt(np.average((target - mean) ** 2, weights=weights)))
    return mean, sd if np.ptp(target[weights > 0]) else 1.0


def in_batches(score: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """`score(rows)`, with the memory of a few rows at a time."""
    return np.vstack([score(rows[batch]) for batch in gen_batches(len(rows), BATCH_ROWS)])


class ProbabilityClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier whose answer is its most probable class."""

    classes_: np.ndarray

    @abstractmethod
    def _scores(self, rows: np.ndarray) -> np.ndarray:
        """(rows, classes), proportional to the probabilities within each row."""

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, order="C", reset=False)
        with one_thread():
            scores = self._scores(rows)
        return scores / scores.sum(axis=1, keepdims=True)

    def predict(self, X: ArrayLike) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


class RowRegressor(RegressorMixin, BaseEstimator, ABC):
    """A regressor on rows of features."""

    @abstractmethod
    def _estimates(self, rows: np.ndarray) -> np.ndarray:
        """One estimate for each checked row."""

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, order="C", reset=False)
        with one_thread():
            return self._estimates(rows)
