"""The core's own pipeline steps. Saved models name these classes and hold their attributes."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.feature_selection import SelectorMixin

from eegplat.errors import UserError
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.threshold import reweighed


class CovariateRegressor(TransformerMixin, BaseEstimator):
    """Subtracts from each feature what the last `covariates` columns predict of it, and drops those."""

    def __init__(self, covariates: int = 1) -> None:
        self.covariates = covariates

    def fit(self, X: np.ndarray, y: object = None, sample_weight: np.ndarray | None = None) -> Self:
        self.centre_ = np.average(X[:, -self.covariates :], axis=0, weights=sample_weight)
        root = np.ones((len(X), 1)) if sample_weight is None else np.sqrt(sample_weight)[:, None]
        design = root * (X[:, -self.covariates :] - self.centre_)
        # The columns of a category sum to one, so the cut-off must remove that direction for certain.
        self.coef_ = np.linalg.lstsq(design, root * X[:, : -self.covariates], rcond=1e-8)[0]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X[:, : -self.covariates] - (X[:, -self.covariates :] - self.centre_) @ self.coef_

    def get_feature_names_out(self, input_features: Any) -> np.ndarray:
        return np.asarray(input_features, object)[: -self.covariates]


class PriorCorrected(ClassifierMixin, BaseEstimator):
    """A classifier that takes no weights, with its probabilities divided by the training prior."""

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def fit(self, X: np.ndarray, y: np.ndarray, **arguments: Any) -> Self:
        self.estimator.fit(X, y, **arguments)
        self.classes_, counts = np.unique(y, return_counts=True)
        self.prior_ = counts / counts.sum()
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        scores = self.estimator.predict_proba(X) / self.prior_
        return scores / scores.sum(axis=1, keepdims=True)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class Thresholded(ClassifierMixin, BaseEstimator):
    """A fitted classifier whose probabilities are multiplied by a factor for each class, and normalised."""

    def __init__(self, estimator: Any = None, factors: Any = None) -> None:
        self.estimator = estimator
        self.factors = factors

    @property
    def classes_(self) -> np.ndarray:
        return self.estimator.classes_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self.estimator, "classes_")

    def fit(self, X: np.ndarray, y: np.ndarray, **arguments: Any) -> Self:
        """The factors stay as they are."""
        self.estimator.fit(X, y, **arguments)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return reweighed(self.estimator.predict_proba(X), self.factors)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class BestColumns(SelectorMixin, BaseEstimator):
    """The `count` columns whose means by vote get the highest `rating`. The audit uses it."""

    def __init__(self, count: int = 10, rating: Any = None) -> None:
        self.count = count
        self.rating = rating

    def fit(self, X: np.ndarray, y: np.ndarray, votes: np.ndarray | None = None) -> Self:
        first, means = group_means(np.arange(len(y)) if votes is None else votes, X)
        with warnings.catch_warnings(action="ignore"):  # a constant column has no F
            self.scores_ = np.nan_to_num(self.rating(means, y[first]))
        self.n_features_in_ = X.shape[1]
        return self

    def _get_support_mask(self) -> np.ndarray:
        return np.argsort(np.argsort(-self.scores_)) < self.count


class RowStep(BaseEstimator):
    """A step that eegplat applies itself, since it needs more than a matrix. Such steps come first."""

    name: str

    def fit(self, X: Any, y: object = None) -> Self:
        return self

    def transform(self, X: Any) -> np.ndarray:
        raise UserError(
            f"This pipeline's step {self.name} needs each row's signal or metadata, so it cannot take bare "
            "rows. Use `eegplat predict`, or the `predict` of eegplat.load_model."
        )


class FittedFeatureStep(RowStep):
    """What the feature plugin called `name` learnt from the training subjects."""

    def __init__(self, name: str = "", fitted: Any = None) -> None:
        self.name = name
        self.fitted = fitted


class TransformStep(RowStep):
    """The fitted estimator of the transform plugin called `name`."""

    def __init__(self, name: str = "", estimator: Any = None) -> None:
        self.name = name
        self.estimator = estimator


class StackedLearner(RowStep):
    """The models of the predictors `alone`, and `joint` with the rest of the pipeline's prediction.

    `eegplat.evaluation.predictors` applies them, to predictors that `centre` and `scale` standardise.
    """

    name = "predictors"

    def __init__(self, centre: Any = None, scale: Any = None, alone: Any = None, joint: Any = None) -> None:
        self.centre = centre
        self.scale = scale
        self.alone = alone
        self.joint = joint
