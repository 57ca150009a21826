"""What is chosen on inner folds of the training rows: options, and the threshold between unequal classes."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, fit_pipeline, probabilities
from eegplat.evaluation.metrics import scores
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import Rows, group_means
from eegplat.evaluation.threshold import class_factors, reweighed, settled
from eegplat.notices import collecting, notice
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Learner

INNER_FOLDS = 3
#: An inner model has fewer rare subjects than the final one, so it overshoots; with more folds, less.
THRESHOLD_FOLDS = 5
#: For a learner on windows, whose fits are dear.
THRESHOLD_FOLDS_OF_WINDOWS = 3


def fit_tuned(method: Method, rows: Rows, by_window: bool, overwrite: bool = False) -> tuple[Any, FitChoices]:
    """The pipeline of the grid's best point, if there is a grid, and with a threshold if it learns one."""
    from eegplat.evaluation.estimators import Thresholded

    method = settled(method, rows)
    tuned = _best_point(method, rows, by_window) if method.grid else {}
    method = at_point(method, tuned)
    factors = _threshold(method, rows, by_window) if method.learn_threshold else None
    pipeline, choices = fit_pipeline(method, rows, by_window, overwrite)
    if factors is not None:
        pipeline.steps[-1] = ("classifier", Thresholded(pipeline[-1], factors))
        named = zip(np.unique(rows.label), factors, strict=True)
        choices = replace(choices, class_factors={rows.classes[code]: float(f) for code, f in named})
    return pipeline, replace(choices, tuned=tuned)


def grid_points(method: Method) -> list[dict[str, Any]]:
    return [dict(zip(method.grid, values, strict=True)) for values in product(*method.grid.values())]


def at_point(method: Method, point: Mapping[str, Any]) -> Method:
    def changed(step: Step[Learner]) -> Step[Learner]:
        prefix = step.origin.prefix
        values = {key.removeprefix(prefix): value for key, value in point.items() if key.startswith(prefix)}
        return step.changed(values) if values else step

    selectors = [changed(step) for step in method.selectors]
    return replace(method, selectors=selectors, classifier=changed(method.classifier), grid={})


def _best_point(method: Method, rows: Rows, by_window: bool) -> dict[str, Any]:
    """By the votes' balanced accuracy, which ties often; then by AUC; then the first."""
    ranked, refusals = [], []
    for point in grid_points(method):
        try:
            predicted = _inner_predictions(at_point(method, point), rows, by_window, INNER_FOLDS)
            ranked.append((_inner_score(method, rows, predicted), point))
        except UserError as error:
            refusals.append(error)
    if not ranked:
        raise UserError(f"tune=true could fit no point of its grid on the inner folds. {refusals[0]}")
    if refusals:
        notice("Tuning passed over points of its grid that the inner folds are too small for", len(refusals))
    return max(ranked, key=lambda item: item[0])[1]


def _threshold(method: Method, rows: Rows, by_window: bool) -> np.ndarray | None:
    """The factors of the classes in `rows`, or None if they cannot be learnt."""
    present, label = np.unique(rows.label, return_inverse=True)
    units = np.arange(len(label)) if by_window else rows.person
    try:
        if min(len(np.unique(units[label == code])) for code in range(len(present))) < 2:
            raise UserError("A class has one training subject.")
        folds = THRESHOLD_FOLDS_OF_WINDOWS if rows.are_windows else THRESHOLD_FOLDS
        with collecting():  # the fit on all the rows says the same
            held_out = _inner_predictions(method, rows, by_window, folds)
    except UserError as error:
        notice(
            "A training fold is too small to learn a threshold in, so the rarer classes may be missed",
            example=str(error).rstrip("."),
        )
        return None
    return class_factors(held_out, label, rows.vote)


def _inner_predictions(method: Method, rows: Rows, by_window: bool, folds: int) -> np.ndarray:
    """Each row's probabilities of the classes in `rows`, from a pipeline that was fitted without it."""
    predicted = np.empty((len(rows.label), len(rows.classes)))
    for split in Protocol("window_kfold" if by_window else "subject_kfold", folds).splits(rows, method.seed):
        pipeline, _ = fit_pipeline(method, rows.take(~split.test), by_window, overwrite=True)
        predicted[split.test] = probabilities(pipeline, rows.take(split.test).values, len(rows.classes))
    return predicted[:, np.unique(rows.label)]


def _inner_score(method: Method, rows: Rows, predicted: np.ndarray) -> tuple[float, ...]:
    present, label = np.unique(rows.label, return_inverse=True)
    if method.learn_threshold:
        predicted = reweighed(predicted, class_factors(predicted, label, rows.vote))
    first, votes = group_means(rows.vote, predicted)
    found = scores(label[first], votes, [rows.classes[code] for code in present], 1)
    return tuple(round(float(found[metric][0]), 12) for metric in ("balanced_accuracy", "roc_auc"))
