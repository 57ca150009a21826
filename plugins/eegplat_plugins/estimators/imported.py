"""An estimator from its import path. A classifier with only a decision function is given probabilities."""

from collections.abc import Mapping
from difflib import get_close_matches
from inspect import Parameter, signature
from pkgutil import resolve_name
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.utils.validation import has_fit_parameter

import eegplat
from eegplat_plugins.estimators.base import ProbabilityClassifier, labelled

#: For each kind of plugin, the mixin that its estimators inherit from, and an example.
KINDS = {
    "classifier": (ClassifierMixin, "sklearn.ensemble.ExtraTreesClassifier"),
    "regressor": (RegressorMixin, "sklearn.ensemble.ExtraTreesRegressor"),
}


def imported_estimator(kind: str, path: str, params: Mapping[str, Any], seed: int) -> Any:
    """A new classifier or regressor of the class at `path`, with the seed unless `params` has one."""
    estimator = _constructed(kind, _class_at(kind, path), params)
    if "random_state" in estimator.get_params() and "random_state" not in params:
        estimator.set_params(random_state=seed)
    return estimator


def imported_classifier(path: str, params: Mapping[str, Any], seed: int) -> Any:
    """A new classifier that has `predict_proba`, and takes `sample_weight` if the class at `path` does."""
    estimator = imported_estimator("classifier", path, params, seed)
    if hasattr(estimator, "predict_proba"):
        return estimator
    if not hasattr(estimator, "decision_function"):
        raise eegplat.UserError(
            f"classifier.estimator={path} has neither predict_proba nor decision_function, so its windows "
            f"cannot be averaged into a vote. Choose another, such as {KINDS['classifier'][1]}."
        )
    return with_probabilities(estimator)


def with_probabilities(estimator: Any) -> Any:
    """Wrap a classifier that has only a decision function."""
    takes_weights = has_fit_parameter(estimator, "sample_weight")
    return (WeightedDecisionClassifier if takes_weights else DecisionClassifier)(estimator)


def _class_at(kind: str, path: str) -> type:
    mixin, example = KINDS[kind]
    try:
        found = resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise eegplat.UserError(
            f"{kind}.estimator={path} cannot be imported ({error}).{_nearest(kind, path)} "
            f"Give the full path of an installed class, such as {example}."
        ) from error
    if not (isinstance(found, type) and issubclass(found, BaseEstimator) and issubclass(found, mixin)):
        raise eegplat.UserError(
            f"{kind}.estimator={path} is not a scikit-learn {kind} class. "
            f"Name one that inherits from BaseEstimator and {mixin.__name__}, such as {example}."
        )
    return found


def _nearest(kind: str, path: str) -> str:
    from sklearn.utils import all_estimators

    paths = {
        name.lower(): f"sklearn.{found.__module__.split('.')[1]}.{name}"
        for name, found in all_estimators(kind)
    }
    near = get_close_matches(path.rpartition(".")[2].lower(), paths, n=1, cutoff=0.8)
    return f" Did you mean {paths[near[0]]}?" if near else ""


def _constructed(kind: str, cls: type, params: Mapping[str, Any]) -> Any:
    accepted = signature(cls).parameters
    open_ended = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in accepted.values())
    if not open_ended and (unknown := [name for name in params if name not in accepted]):
        raise eegplat.UserError(
            f"{kind}.params has {', '.join(unknown)}, which {cls.__name__} does not take. "
            f"It takes: {', '.join(accepted)}."
        )
    try:
        estimator = cls(**params)
        if hasattr(estimator, "_parameter_constraints"):  # else a bad value shows only after the extraction
            estimator._validate_params()
    except (TypeError, ValueError) as error:
        raise eegplat.UserError(
            f"{kind}.params={dict(params)} does not suit {cls.__name__}: {error}"
        ) from error
    return estimator


class DecisionClassifier(ProbabilityClassifier):
    """The softmax of `estimator`'s decision values; for two classes, the sigmoid of the one value."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        return self._fit(X, y)

    def _fit(self, X: ArrayLike, y: ArrayLike, **weights: ArrayLike | None) -> Self:
        rows, classes, codes = labelled(self, X, y)
        self.estimator_ = clone(self.estimator)
        if hasattr(self.estimator_, "decision_function_shape"):
            self.estimator_.decision_function_shape = "ovr"  # one value a class, not one a pair
        self.estimator_.fit(rows, codes, **weights)
        self.classes_ = classes[self.estimator_.classes_]
        return self

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        decisions = self.estimator_.decision_function(rows)
        if decisions.ndim == 1:
            decisions = np.column_stack([np.zeros(len(rows)), decisions])
        return softmax(decisions, axis=1)


class WeightedDecisionClassifier(DecisionClassifier):
    """The same for an estimator that takes weights. A class apart, because callers read `fit`'s names."""

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        return self._fit(X, y, sample_weight=sample_weight)
