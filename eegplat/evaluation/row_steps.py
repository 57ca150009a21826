"""The first steps of a pipeline, which need more than a matrix: fitted features, and then transforms."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.rows import Block, Rows, SourceBlock
from eegplat.kinds.feature_values import as_matrix, as_row
from eegplat.kinds.learners import Transform
from eegplat.registry.discovery import Step

Steps = list[tuple[str, Any]]


def fit_row_steps(rows: Rows, transforms: Sequence[Step[Transform]], seed: int) -> tuple[Steps, Rows]:
    """Fit the steps on training rows. Returns them, and the rows after them."""
    from eegplat.evaluation.estimators import FittedFeatureStep, TransformStep

    steps: Steps = []
    if isinstance(source := rows.blocks.get("source"), SourceBlock):
        each = rows.one_for_each(rows.recording)
        offered = {"seed": seed, "subjects": each.subject, "outcomes": each.outcome}
        for name, plugin in source.plugins.items():
            fitted = plugin.fit(source.values[each.recording], **named_by(plugin.fit, offered))
            steps.append((f"features_{name}", FittedFeatureStep(name, as_arrays(name, fitted))))
        _, rows = apply_row_steps(steps, rows)
    for chosen in transforms:
        estimator, features = chosen.plugin.build(seed), rows.features
        offered = {"feature_names": list(features.columns)}
        if chosen.plugin.needs_outcome:
            offered |= rows.target.for_transform(rows.outcome)
        metadata = rows.metadata_frame()
        if (
            hasattr(estimator, "fit_transform")
            and "metadata" in inspect.signature(estimator.fit_transform).parameters
        ):
            values = estimator.fit_transform(features.values, metadata, **named_by(estimator.fit, offered))
        else:
            estimator.fit(features.values, metadata, **named_by(estimator.fit, offered))
            values = estimator.transform(features.values, metadata)
        steps.append((f"transform_{chosen.name}", TransformStep(chosen.name, estimator)))
        rows = _transformed(chosen.name, rows, values)
    return steps, rows


def apply_row_steps(steps: Steps, rows: Rows) -> tuple[int, Rows]:
    """Apply the row steps at the start of a pipeline. Returns how many there are, and the rows after them."""
    from eegplat.evaluation.estimators import FittedFeatureStep, RowStep, TransformStep

    for count, (_, step) in enumerate(steps):
        if isinstance(step, FittedFeatureStep):
            rows = replace(rows, blocks={**rows.blocks, f"fitted_{step.name}": _computed(step, rows)})
        elif isinstance(step, TransformStep):
            values = step.estimator.transform(rows.features.values, rows.metadata_frame())
            rows = _transformed(step.name, rows, values)
        elif not isinstance(step, RowStep):
            return count, rows
    return len(steps), rows


def _transformed(name: str, rows: Rows, result: Any) -> Rows:
    values, columns = np.array(result, float), rows.feature_names
    if values.shape != (shape := (len(rows), len(columns))):
        raise UserError(f"transform={name} must keep the shape {shape}: got {values.shape}.")
    values[np.isinf(values)] = np.nan
    return rows.with_features(values, columns)


def with_fitted_features(pipeline: Any, rows: Rows) -> Rows:
    """The rows with the pipeline's fitted features among their own, and not transformed."""
    return apply_row_steps([step for step in pipeline.steps if step[0].startswith("features_")], rows)[1]


def named_by(function: Callable[..., Any], offered: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the offered arguments that the function names."""
    return {name: offered[name] for name in inspect.signature(function).parameters if name in offered}


def _computed(step: Any, rows: Rows) -> Block:
    """One fitted feature for these rows. Each recording is read once."""
    source = rows.blocks["source"]
    assert isinstance(source, SourceBlock)
    plugin, values, names = source.plugins[step.name], np.empty((0, 0)), list[str]()
    for recording in np.unique(rows.recording):
        windows, own = source.values[recording], rows.recording == recording
        found = plugin.compute(windows, step.fitted)
        if plugin.per_window:
            matrix = as_matrix(step.name, found, len(windows.data))[rows.blocks["places"].values[own, 0]]
        else:
            matrix = as_row(step.name, found)
        if not names:
            values, names = np.empty((len(rows), len(found))), list(found)
        elif names != list(found):
            raise UserError(
                f"The feature plugin {step.name} names its columns differently from call to call."
            )
        values[own] = np.where(np.isinf(matrix), np.nan, matrix)
    return Block(values, [f"{step.name}/{name}" for name in names])


def source_blocks(signals: Sequence[Any], plugins: Mapping[str, Any], places: np.ndarray) -> dict[str, Block]:
    """The blocks that fitted features need. `places` is each row's place among its recording's windows."""
    return {
        "source": SourceBlock(signals, (), "recording", "source", plugins=plugins),
        "places": Block(np.asarray(places)[:, None], ["window"], "window", "source"),
    }


def as_arrays(plugin: str, fitted: Any) -> dict[str, np.ndarray]:
    arrays = (
        {str(key): np.asarray(value) for key, value in fitted.items()}
        if isinstance(fitted, Mapping)
        else None
    )
    if arrays is None or any(array.dtype == object for array in arrays.values()):
        raise UserError(
            f"The fit of the feature plugin {plugin} must return a dict of arrays of numbers or text, since "
            "only those can be saved without pickle."
        )
    return arrays
