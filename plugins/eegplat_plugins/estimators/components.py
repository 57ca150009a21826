"""Principal components, with names in the form of all other columns."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from eegplat_plugins.estimators.threads import one_thread

#: Rounding's share of the variance. Without it, `variance=1` would keep components that hold nothing else.
ROUNDING = 1e-12


class PrincipalComponents(TransformerMixin, BaseEstimator):
    """The fewest components that hold the fraction `variance` of the variance, and at least one."""

    def __init__(self, variance: float = 0.95) -> None:
        self.variance = variance

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        with one_thread(), np.errstate(invalid="ignore"):  # constant rows have no shares of variance
            every = PCA().fit(rows)
        held = np.cumsum(every.explained_variance_)
        count = np.searchsorted(held, (self.variance - ROUNDING) * held[-1]) + 1
        self.mean_, self.components_ = every.mean_, every.components_[:count].copy()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        with one_thread():
            return (rows - self.mean_) @ self.components_.T

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        check_is_fitted(self)
        _check_feature_names_in(self, input_features, generate_names=False)
        return np.array([f"pca/all/pc{number + 1}" for number in range(len(self.components_))], dtype=object)
