"""What the selectors that keep some of their columns share."""

from collections.abc import Sequence

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted


class ColumnSelector(SelectorMixin, BaseEstimator):
    """Keeps the columns numbered in `columns_`, in the order of the input."""

    columns_: np.ndarray

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.columns_)


class SupervisedSelector(ColumnSelector):
    """A selector that needs the classes."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def ranks(order: Sequence[int] | np.ndarray) -> np.ndarray:
    """Each column's rank, from 1, given all the columns with the best first."""
    return np.argsort(order) + 1
