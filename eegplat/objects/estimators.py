"""A scikit-learn estimator as a plugin, whose options are the estimator's parameters."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import field, make_dataclass
from functools import partial
from inspect import signature
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags

from eegplat.errors import UserError
from eegplat.kinds.learners import Classifier, Learner, Regressor, Selector, Transform, WindowClassifier
from eegplat.registry.discovery import registry
from eegplat.registry.objects import is_plain
from eegplat.registry.options import plain, values_of

BASES: Mapping[str, type[Learner]] = {
    "classifier": Classifier,
    "regressor": Regressor,
    "selector": Selector,
    "transform": Transform,
}
#: The option that logs the parameters whose values a config cannot hold.
FIXED = "fixed"
_SCORES = {
    "classes": ("f_classif", "chi2", "mutual_info_classif"),
    "continuous": ("f_regression", "r_regression", "mutual_info_regression"),
}
#: What any model of an estimator object may hold. A saved model cannot add to it.
TRUSTED = (
    "eegplat.objects.estimators.WithoutMetadata",
    "sklearn.feature_selection._mutual_info.mutual_info_classif",
    "sklearn.feature_selection._mutual_info.mutual_info_regression",
    *(
        f"sklearn.feature_selection._univariate_selection.{name}"
        for name in ("f_classif", "chi2", "f_regression", "r_regression")
    ),
)


class WithoutMetadata(BaseEstimator):
    """An ordinary transformer in the place of a `Transform`'s estimator. It sees the features alone."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, metadata: Any) -> Self:
        self.estimator_ = clone(self.estimator).fit(X)
        return self

    def transform(self, X: Any, metadata: Any) -> Any:
        return self.estimator_.transform(X)


class EstimatorPlugin(Learner):
    """Builds copies of a scikit-learn estimator that was given as an object."""

    _version = "estimator-{}"
    _estimator: Any
    _given: ClassVar[Mapping[str, Any]]

    def build(self, seed: int) -> Any:
        changed = {key: value for key, value in values_of(self).items() if value != self._given[key]}
        called = type(self._estimator).__name__
        if FIXED in changed:
            raise UserError(
                f"The option {FIXED} only describes the {called} object. Change the object itself."
            )
        estimator = clone(self._estimator).set_params(**changed)
        parameters = estimator.get_params()
        seeds = [key for key, value in parameters.items() if key.endswith("random_state") and value is None]
        estimator.set_params(**dict.fromkeys(seeds, seed))
        for part in _estimators_in(estimator):
            if hasattr(part, "_parameter_constraints"):  # else a bad value shows only after the extraction
                try:
                    part._validate_params()
                except (TypeError, ValueError) as error:
                    raise UserError(f"The {called} object cannot be fitted: {error}") from error
        return _adapted(self._kind, estimator)


def as_plugin(kind: str, estimator: Any) -> Learner:
    """Wrap an unfitted copy of the estimator. Whatever the object has learnt is left behind."""
    try:
        estimator = clone(estimator)
    except (TypeError, RuntimeError, AttributeError) as error:
        raise UserError(
            f"{kind}={type(estimator).__name__} cannot be copied for each fold: {error}"
        ) from error
    _refuse_unfit(kind, estimator)
    parts = list(_estimators_in(estimator))
    values, defaults = _parameters(estimator)
    takes_windows = kind in ("classifier", "regressor") and _takes_windows(parts)
    members = {
        "__doc__": EstimatorPlugin.__doc__,
        "_kind": kind,
        "_name": "_".join(
            [*dict.fromkeys(type(part).__name__ for part in parts if not _is_pipeline(part))][-3:]
        ),
        "_given": plain(values),
        "trusted_types": (*TRUSTED, *(f"{type(part).__module__}.{type(part).__name__}" for part in parts)),
        "supported_targets": _targets_of(parts) if kind == "selector" else tuple(_SCORES),
        "learns_from_windows": takes_windows,
        "linear": type(estimator).__module__.startswith("sklearn.linear_model."),
    }
    base = WindowClassifier if takes_windows and kind == "classifier" else BASES[kind]
    options = [(key, Any, field(default_factory=partial(plain, defaults[key]))) for key in values]
    cls = make_dataclass("Estimator", options, bases=(EstimatorPlugin, base), namespace=members, frozen=True)
    cls.__module__ = __name__
    plugin = cls(**values)
    vars(plugin)["_estimator"] = estimator
    return plugin


def _parameters(estimator: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values and the defaults of the parameters, also of nested estimators, that can be options."""
    parameters = estimator.get_params()
    values, defaults, fixed = {}, {}, []
    for key, value in parameters.items():
        owner, _, name = key.rpartition("__")
        declared = signature(type(parameters[owner] if owner else estimator)).parameters.get(name)
        default = declared.default if declared else None
        is_free = key not in ("name", FIXED, "grid", "linear") and not hasattr(Transform, key)
        if is_plain(value) and re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII) and is_free:
            values[key], defaults[key] = value, default if is_plain(default) else None
        elif not _holds_estimators(value) and repr(value) != repr(default):
            text = getattr(value, "__name__", None) or re.sub(r" at 0x\w+|\$", "", repr(value))
            fixed.append(f"{key}={' '.join(text.split())[:100]}")
    return values | {FIXED: ", ".join(fixed)}, defaults | {FIXED: ""}


def _holds_estimators(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_estimators, value))
    return hasattr(value, "get_params") and not isinstance(value, type)


def _estimators_in(estimator: Any) -> Iterator[Any]:
    values = [estimator, *estimator.get_params().values()]
    return (value for value in values if hasattr(value, "get_params") and not isinstance(value, type))


def _is_pipeline(estimator: Any) -> bool:
    return hasattr(estimator, "steps")


def _role(estimator: Any) -> str | None:
    with suppress(AttributeError, TypeError):
        return get_tags(estimator).estimator_type
    return None


def _refuse_unfit(kind: str, estimator: Any) -> None:
    called, role = f"{kind}={type(estimator).__name__}", _role(estimator)
    if any(type(part).__name__ == "FrozenEstimator" for part in _estimators_in(estimator)):
        raise UserError(
            f"{called} holds a FrozenEstimator, which is never refitted and may have seen the test "
            "subjects. Give the estimator itself."
        )
    if kind in ("classifier", "regressor") and role in ("classifier", "regressor") and role != kind:
        column = ", with the column to predict in target=" if role == "regressor" else ", and no target"
        raise UserError(f"{called} is a {role}. Give it as {role}={column}.")
    methods = {
        "classifier": ("predict_proba", "decision_function"),
        "regressor": ("predict",),
        "selector": ("get_feature_names_out",),
        "transform": ("transform",),
    }[kind]
    if not any(hasattr(estimator, name) for name in methods):
        raise UserError(f"{called} cannot be used, because a {kind} needs the method {' or '.join(methods)}.")


def _targets_of(parts: list[Any]) -> tuple[str, ...]:
    """The targets that a selector suits, going by its score function and the estimators in it."""
    scores = {getattr(getattr(part, "score_func", None), "__name__", "") for part in parts}
    roles = dict(zip(_SCORES, ("classifier", "regressor"), strict=True))
    named = [
        target
        for target, names in _SCORES.items()
        if scores & set(names) or roles[target] in map(_role, parts)
    ]
    # A regression on two classes is a usual way to select, and the reverse means nothing.
    return ("classes",) if named == ["classes"] else tuple(_SCORES)


def _takes_windows(parts: list[Any]) -> bool:
    """Whether the first step wants (windows, channels, samples). pyRiemann's steps do not declare it."""
    steps = [part for part in parts if not _holds_estimators(list(part.get_params(deep=False).values()))]
    if not steps:
        return False
    if type(steps[0]).__module__.startswith(("pyriemann.estimation", "mne.decoding", "braindecode")):
        return True
    with suppress(AttributeError, TypeError):
        accepted = get_tags(steps[0]).input_tags
        return accepted.three_d_array and not accepted.two_d_array
    return False


def _adapted(kind: str, estimator: Any) -> Any:
    """Give the estimator the methods that its kind of plugin promises."""
    if kind == "transform" and "metadata" not in signature(estimator.fit).parameters:
        return WithoutMetadata(estimator)
    if kind == "classifier" and not hasattr(estimator, "predict_proba"):
        plugins = registry().of_kind(kind).values()
        return next(p.cls for p in plugins if hasattr(p.cls, "with_probabilities")).with_probabilities(
            estimator
        )
    return estimator
