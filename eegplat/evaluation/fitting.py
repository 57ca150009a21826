"""Fitting one pipeline on one set of training rows."""

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.scaling import fit_scaling
from eegplat.notices import notice
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Learner

#: Rows are predicted in batches of about this many numbers, since each step copies its input.
PREDICTED_VALUES = 2_000_000


@dataclass(frozen=True)
class Method:
    """All that is learnt inside a fold.

    grid             Maps options, as users type them, to the values to try.
    balance          Whether classes and subjects count equally. If not, every row does.
    learn_threshold  Whether inner folds also learn where to draw the line between the classes. None does so
                     under `balance`, where they differ much in size.
    """

    selectors: Sequence[Step[Learner]]
    classifier: Step[Learner]
    seed: int = 0
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    balance: bool = True
    learn_threshold: bool | None = None

    @property
    def linear(self) -> bool:
        """Whether the classifier declares its decision linear in the features."""
        return bool(getattr(self.classifier.plugin, "linear", False))

    def weights(self, rows: Rows) -> np.ndarray:
        """How much each training row counts. The mean is 1."""
        return rows.weights() if self.balance else np.ones(len(rows.label))


@dataclass(frozen=True)
class FitChoices:
    """What one fit decided: tuned options, the selected columns, the columns by rank, and loss curves.

    `score_curve` is a selector's validation score with 1, 2, ... columns. `class_factors` is the learnt
    threshold, if there is one: what each class's probability is multiplied by.
    """

    tuned: Mapping[str, Any] = field(default_factory=dict)
    selected: Sequence[str] = ()
    ranking: Sequence[str] = ()
    losses: Mapping[str, Sequence[float]] = field(default_factory=dict)
    score_curve: Sequence[float] = ()
    class_factors: Mapping[str, float] = field(default_factory=dict)


def fit_pipeline(
    method: Method, rows: Rows, by_window: bool, overwrite: bool = False
) -> tuple[Any, FitChoices]:
    """Scale, impute, regress out covariates, select and classify, as one scikit-learn Pipeline.

    `overwrite` lets the scaled values take the place of `rows.values`, which saves a copy of the table.
    """
    from sklearn.pipeline import Pipeline

    from eegplat.evaluation.estimators import PriorCorrected

    if len(np.unique(rows.label)) < 2:
        raise UserError("A training fold holds one class only. Use more subjects, or fewer folds.")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        steps, values, names, ranking = fit_transformers(method, rows, by_window, overwrite)
        classifier = final = method.classifier.plugin.build(method.seed)
        arguments = _named_arguments(classifier, method, rows, names, by_window)
        if method.balance and "sample_weight" not in arguments:
            final = PriorCorrected(classifier)
        final.fit(values, rows.label, **arguments)
    for warning in raised:
        notice(f"Fitting warned: {' '.join(str(warning.message).split())[:200]}")
    curves = {"training": "loss_curve_", "validation": "validation_loss_curve_"}
    losses = {name: getattr(classifier, curve, None) for name, curve in curves.items()}
    choices = FitChoices(
        selected=names if method.selectors else (),
        ranking=ranking,
        score_curve=[float(score) for _, step in steps for score in getattr(step, "score_curve_", ())],
        losses={name: [float(loss) for loss in curve] for name, curve in losses.items() if curve is not None},
    )
    return Pipeline([*steps, ("classifier", final)]), choices


def fit_transformers(
    method: Method, rows: Rows, by_window: bool, overwrite: bool = False
) -> tuple[list[tuple[str, Any]], np.ndarray, list[str], list[str]]:
    """The fitted steps before the classifier, what they make of the rows, its names, and any ranking."""
    from sklearn.preprocessing import StandardScaler

    from eegplat.evaluation.estimators import CovariateRegressor

    names = list(rows.features.columns)
    if rows.are_windows:
        in_batches = getattr(method.classifier.plugin, "reads_in_batches", False)
        return [], rows.values if in_batches else np.asarray(rows.values), names, []
    steps, values = fit_scaling(rows.values, overwrite)
    if rows.covariates:
        regress, rescale = CovariateRegressor(rows.covariates), StandardScaler()
        values = rescale.fit_transform(regress.fit_transform(values, sample_weight=method.weights(rows)))
        steps += [("regress", regress), ("rescale", rescale)]
    ranking: list[str] = []
    for chosen in method.selectors:
        selector = chosen.plugin.build(method.seed)
        selector.fit(values, rows.label, **_named_arguments(selector, method, rows, names, by_window))
        if (ranks := getattr(selector, "ranking_", None)) is not None:
            ranking = [names[index] for index in np.argsort(ranks, kind="stable")]
        values = selector.transform(values)
        names = [str(name) for name in selector.get_feature_names_out(names)]
        steps.append((f"selector_{len(steps)}", selector))
    return steps, values, names, ranking


def probabilities(pipeline: Any, values: np.ndarray, classes: int) -> np.ndarray:
    """(rows, classes). A class that training never saw gets 0."""
    result = np.zeros((len(values), classes))
    step = max(1, PREDICTED_VALUES // max(1, math.prod(values.shape[1:])))
    for start in range(0, len(values), step):
        batch = slice(start, start + step)
        result[batch, pipeline[-1].classes_] = pipeline.predict_proba(values[batch])
    if not np.isfinite(result).all():
        raise UserError("The classifier gave probabilities that are not finite. Try `eegplat plugins check`.")
    return result


def _named_arguments(
    estimator: Any, method: Method, rows: Rows, names: Sequence[str], by_window: bool
) -> dict[str, Any]:
    offered: dict[str, Any] = {
        "sample_weight": method.weights(rows),
        "groups": None if by_window else rows.person,
        "votes": None if by_window else rows.vote,
    }
    offered |= (
        {"sfreq": rows.sfreq, "channels": tuple(names)}
        if rows.are_windows
        else {"feature_names": list(names)}
    )
    return {name: offered[name] for name in inspect.signature(estimator.fit).parameters if name in offered}
