"""Choosing options by a search inside the training rows."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, fit_pipeline, probabilities
from eegplat.evaluation.metrics import scores
from eegplat.evaluation.protocols import Protocol, Split
from eegplat.evaluation.rows import Rows, group_means
from eegplat.notices import notice
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Learner

INNER_FOLDS = 3


def fit_tuned(method: Method, rows: Rows, by_window: bool, overwrite: bool = False) -> tuple[Any, FitChoices]:
    """The pipeline of the grid's best point, or of the method as it is if it has no grid."""
    tuned = _best_point(method, rows, by_window) if method.grid else {}
    pipeline, choices = fit_pipeline(at_point(method, tuned), rows, by_window, overwrite)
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
    """By the votes' balanced accuracy, which ties often; then by their AUC; then the first."""
    splits = Protocol("window_kfold" if by_window else "subject_kfold", INNER_FOLDS).splits(rows, method.seed)
    ranked, refusals = [], []
    for point in grid_points(method):
        try:
            ranked.append((_inner_score(at_point(method, point), rows, splits, by_window), point))
        except UserError as error:
            refusals.append(error)
    if not ranked:
        raise UserError(f"tune=true could fit no point of its grid on the inner folds. {refusals[0]}")
    if refusals:
        notice("Tuning passed over points of its grid that the inner folds are too small for", len(refusals))
    return max(ranked, key=lambda item: item[0])[1]


def _inner_score(method: Method, rows: Rows, splits: list[Split], by_window: bool) -> tuple[float, ...]:
    predicted = np.empty((len(rows.label), len(rows.classes)))
    for split in splits:
        pipeline, _ = fit_pipeline(method, rows.take(~split.test), by_window, overwrite=True)
        predicted[split.test] = probabilities(pipeline, rows.take(split.test).values, len(rows.classes))
    first, votes = group_means(rows.vote, predicted)
    present, label = np.unique(rows.label[first], return_inverse=True)
    found = scores(label, votes[:, present], [rows.classes[code] for code in present], 1)
    return tuple(round(float(found[metric][0]), 12) for metric in ("balanced_accuracy", "roc_auc"))
