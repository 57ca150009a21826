"""Fitting one pipeline on one set of training rows."""

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegplat.evaluation.predictors import STEP, stacked_predictions
from eegplat.evaluation.row_steps import apply_row_steps, fit_row_steps, named_by
from eegplat.evaluation.rows import Block, Rows
from eegplat.evaluation.scaling import fit_scaling
from eegplat.kinds.learners import Learner, Transform
from eegplat.messages.notices import notice
from eegplat.registry.discovery import Step

#: Rows are predicted in batches of about this many numbers, since each step copies its input.
BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Method:
    """All that is learnt inside a fold.

    grid             Maps options, as users type them, to the values to try.
    balance          Whether classes and subjects count equally. If not, every row does.
    learn_threshold  Whether inner folds also learn where to draw the line between the classes. None does so
                     under `balance`, where they differ much in size.
    """

    selectors: Sequence[Step[Learner]]
    learner: Step[Learner]
    seed: int = 0
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    balance: bool = True
    learn_threshold: bool | None = None
    transforms: Sequence[Step[Transform]] = ()

    @property
    def linear(self) -> bool:
        """Whether the learner declares its decision linear in the features."""
        return bool(getattr(self.learner.plugin, "linear", False))

    def weights(self, rows: Rows) -> np.ndarray:
        """How much each training row counts. The mean is 1."""
        return rows.target.weights(rows) if self.balance else np.ones(len(rows))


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
    """Fit features and transforms, scale, impute, regress out covariates, select and learn, as one
    scikit-learn Pipeline.

    `overwrite` lets the scaled values take the place of the rows' features, which saves a copy of the table.
    """
    from sklearn.pipeline import Pipeline

    estimator = method.learner.plugin.build(method.seed)
    lacks_weights = method.balance and "sample_weight" not in inspect.signature(estimator.fit).parameters
    final = rows.target.wrapped(estimator, rows.outcome, lacks_weights)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        steps, values, names, ranking = fit_transformers(method, rows, by_window, overwrite)
        final.fit(values, rows.outcome, **_named_arguments(estimator, method, rows, names, by_window))
    for warning in raised:
        notice(
            f"Fitting warned: {' '.join(str(warning.message).split())[:200]}",
            code="fit_warning",
            fields={"warning": str(warning.message)[:200]},
        )
    curves = {"training": "loss_curve_", "validation": "validation_loss_curve_"}
    losses = {name: getattr(estimator, curve, None) for name, curve in curves.items()}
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
    """The fitted steps before the learner, what they make of the rows, its names, and any ranking."""
    from sklearn.preprocessing import StandardScaler

    from eegplat.evaluation.estimators import CovariateRegressor

    if signal := rows.signal:
        in_batches = getattr(method.learner.plugin, "reads_in_batches", False)
        return [], signal.values if in_batches else np.asarray(signal.values), list(signal.columns), []
    first, rows = fit_row_steps(rows, method.transforms, method.seed)
    inputs, covariates = _inputs(rows), len(rows.joined("covariates").columns)
    names = list(inputs.columns[: len(inputs.columns) - covariates])
    steps, values = fit_scaling(inputs.values, overwrite)
    if covariates:
        regress, rescale = CovariateRegressor(covariates), StandardScaler()
        values = rescale.fit_transform(regress.fit_transform(values, sample_weight=method.weights(rows)))
        steps += [("regress", regress), ("rescale", rescale)]
    ranking: list[str] = []
    for chosen in method.selectors:
        selector = chosen.plugin.build(method.seed)
        selector.fit(values, rows.outcome, **_named_arguments(selector, method, rows, names, by_window))
        if (ranks := getattr(selector, "ranking_", None)) is not None:
            ranking = [names[index] for index in np.argsort(ranks, kind="stable")]
        values = selector.transform(values)
        names = [str(name) for name in selector.get_feature_names_out(names)]
        steps.append((f"selector_{len(steps)}", selector))
    return first + steps, values, names, ranking


def predict_rows(pipeline: Any, rows: Rows) -> np.ndarray:
    """Predict the rows with a fitted pipeline. The result is (rows, the target's prediction columns)."""
    return predict_prepared(pipeline, apply_row_steps(pipeline.steps, rows)[1])[0]


def predict_prepared(pipeline: Any, rows: Rows) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Predict rows that have been through the row steps. With predictors, also give the two parts alone."""
    from eegplat.evaluation.estimators import RowStep

    values = _inputs(rows).values
    rest = pipeline[sum(isinstance(step, RowStep) for _, step in pipeline.steps) :]
    predicted = np.vstack([rows.target.predict(rest, values[batch]) for batch in _batches(values)])
    if (stack := pipeline.named_steps.get(STEP)) is None:
        return predicted, {}
    joint, alone = stacked_predictions(stack, rows, predicted)
    return joint, {"predictors_only": alone, "eeg_only": predicted}


def _inputs(rows: Rows) -> Block:
    """What a pipeline takes, in training and in prediction alike."""
    return rows.joined("features", "covariates")


def _batches(values: np.ndarray) -> list[slice]:
    size = max(1, BATCH_VALUES // max(1, math.prod(values.shape[1:])))
    return [slice(start, start + size) for start in range(0, len(values), size)]


def _named_arguments(
    estimator: Any, method: Method, rows: Rows, names: Sequence[str], by_window: bool
) -> dict[str, Any]:
    offered: dict[str, Any] = {
        "sample_weight": method.weights(rows),
        "groups": None if by_window else rows.person,
        "votes": None if by_window else rows.vote,
        "montage": rows.metadata.montage,
    }
    signal = rows.signal
    offered |= {"sfreq": signal.sfreq, "channels": tuple(names)} if signal else {"feature_names": list(names)}
    return named_by(estimator.fit, offered)
