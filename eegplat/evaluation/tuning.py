"""What is learnt on inner folds: options, a threshold, and the weight of the EEG beside predictors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, fit_pipeline, predict_rows
from eegplat.evaluation.predictors import STEP, fit_stack
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import Split, SubjectKFold, WindowKFold
from eegplat.messages.notices import collecting, notice
from eegplat.registry.discovery import Step

INNER_FOLDS = 3
#: An inner model has fewer rare subjects than the final one, so it overshoots; with more folds, less.
THRESHOLD_FOLDS = 5
#: For a learner on windows, whose fits are dear.
THRESHOLD_FOLDS_OF_WINDOWS = 3


def fit_tuned(method: Method, rows: Rows, by_window: bool, overwrite: bool = False) -> tuple[Any, FitChoices]:
    """Fit a pipeline at the grid's best point, with any learnt threshold and any predictors."""
    method = settled(method, rows)
    tuned = _best_point(method, rows, by_window) if method.grid else {}
    method = at_point(method, tuned)
    folds = THRESHOLD_FOLDS_OF_WINDOWS if rows.signal else THRESHOLD_FOLDS
    held_out = cache(partial(inner_predictions, method, rows, by_window, folds))
    threshold = _threshold(rows, by_window, held_out) if method.learn_threshold else {}
    stack = []
    if STEP in rows.blocks:
        with collecting():  # the fit on all the rows says the same
            stack = [
                (STEP, fit_stack(rows, rows.target.thresholded(held_out(), threshold), method.weights(rows)))
            ]
    pipeline, choices = fit_pipeline(method, rows, by_window, overwrite)
    pipeline.steps[:0] = stack
    if threshold:
        pipeline.steps[-1] = ("classifier", rows.target.with_threshold(pipeline[-1], threshold))
    return pipeline, replace(choices, tuned=tuned, class_factors=threshold)


def settled(method: Method, rows: Rows, splits: Sequence[Split] = ()) -> Method:
    """Decide `learn_threshold`, if it was left open.

    A run decides once for all its `splits`, on the rows that train. Near the limit, folds would otherwise
    differ in it by the outcome of the subjects that they leave out.
    """
    if method.learn_threshold is not None:
        return method
    if splits:
        rows = rows.without_values().take(np.any([split.train for split in splits], axis=0))
    needed = rows.target.needs_threshold(rows.one_for_each(rows.vote), method.linear)
    return replace(method, learn_threshold=method.balance and needed)


def grid_points(method: Method) -> list[dict[str, Any]]:
    return [dict(zip(method.grid, values, strict=True)) for values in product(*method.grid.values())]


def at_point(method: Method, point: Mapping[str, Any]) -> Method:
    def changed(step: Step[Any]) -> Step[Any]:
        prefix = step.origin.prefix
        values = {key.removeprefix(prefix): value for key, value in point.items() if key.startswith(prefix)}
        return step.changed(values) if values else step

    selectors = [changed(step) for step in method.selectors]
    return replace(
        method,
        selectors=selectors,
        transforms=list(map(changed, method.transforms)),
        learner=changed(method.learner),
        grid={},
    )


def _best_point(method: Method, rows: Rows, by_window: bool) -> dict[str, Any]:
    """Choose by the target's deciding metrics in turn. Of points that tie in all, take the first."""
    ranked, refusals = [], []
    for point in grid_points(method):
        try:
            predicted = inner_predictions(at_point(method, point), rows, by_window, INNER_FOLDS)
            found = rows.target.tuning_scores(rows, predicted, bool(method.learn_threshold))
            ranked.append(([round(float(found[name][0]), 12) for name in rows.target.deciding], point))
        except UserError as error:
            refusals.append(error)
    if not ranked:
        raise UserError(f"tune=true could fit no point of its grid on the inner folds. {refusals[0]}")
    if refusals:
        notice(
            "Tuning passed over points of its grid that the inner folds are too small for",
            len(refusals),
            code="grid_points_skipped",
        )
    return max(ranked, key=lambda item: item[0])[1]


def _threshold(rows: Rows, by_window: bool, held_out: Callable[[], np.ndarray]) -> Mapping[str, float]:
    """The target's threshold, or nothing if the rows are too few to learn it."""
    units = np.arange(len(rows)) if by_window else rows.person
    try:
        if min(len(np.unique(units[rows.stratum == code])) for code in np.unique(rows.stratum)) < 2:
            raise UserError("A class has one training subject.")
        with collecting():  # the fit on all the rows says the same
            return rows.target.threshold(rows, held_out)
    except UserError as error:
        notice(
            "A training fold is too small to learn a threshold in, so the rarer classes may be missed",
            example=str(error).rstrip("."),
            code="no_threshold",
        )
        return {}


def inner_predictions(method: Method, rows: Rows, by_window: bool, folds: int) -> np.ndarray:
    """Predict each row with a pipeline that was fitted on the other inner folds."""
    predicted = np.empty((len(rows), len(rows.target.prediction_columns)))
    for split in (WindowKFold if by_window else SubjectKFold)(folds).splits(rows, method.seed):
        pipeline, _ = fit_pipeline(method, rows.take(split.train), by_window, overwrite=True)
        predicted[split.test] = predict_rows(pipeline, rows.take(split.test))
    return predicted
