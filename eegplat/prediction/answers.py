"""From a new recording to a model's answer: its features, and then the pipeline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.conditions import Conditions
from eegplat.cohorts.covariates import Covariates
from eegplat.configuration.settings import steps_from
from eegplat.errors import UserError, listed
from eegplat.evaluation.fitting import predict_prepared
from eegplat.evaluation.row_steps import apply_row_steps, source_blocks, with_fitted_features
from eegplat.evaluation.rows import Block, Rows, SignalBlock, unlabelled_rows
from eegplat.evaluation.targets import stored_target
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.summary import amplitude_of
from eegplat.extraction.windows import Windowing
from eegplat.parallel import one_thread
from eegplat.prediction.familiarity import PROFILE, reasons, traits_of
from eegplat.recordings.signals import Recording
from eegplat.registry.options import validated
from eegplat.statistics.nanmeans import group_means

if TYPE_CHECKING:
    from eegplat.prediction.model import Model

#: A row of what `Model.predict` returns, by column.
Answer = dict[str, Any]
CANNOT_TELL = "this model was saved before release 0.3.0, and cannot tell"


@dataclass(frozen=True, eq=False)
class Described:
    """One new recording, or one person's conditions, as the pipeline takes it.

    Attributes:
        values: Rows of the model's features or, with `sfreq`, windows of signal.
        amplitude: That of the raw signal, if it is known.
        events: Each row's event, if a transform may need it.
    """

    values: np.ndarray
    windows: int
    amplitude: float = np.nan
    sfreq: float | None = None
    events: Sequence[str] = ()


def describe_recording(model: "Model", recording: Recording) -> Described:
    """Clean and describe a signal in the way that the training signals were."""
    saved, asked = model.description, model.description["asked"]
    common = validated(SignalFormat, saved["signals"], "")
    steps = (steps_from(model._plugins, kind, saved[kind], asked) for kind in ("preprocessing", "features"))
    chain = Chain(next(steps), validated(Windowing, saved["window"], "window."), next(steps))
    with one_thread():
        if "montage" in saved["signals"]:
            recording = common.sound_channels(recording, chain.rebuilt_channels)
        else:  # a model from before release 0.3.0 went by its channels' names alone, whatever the cap
            recording = replace(
                replace(common, montage=recording.montage).sound_channels(recording), montage=None
            )
        amplitude = amplitude_of(recording)
        recording = chain.preprocess(common.conform(recording))
        if not len(starts := chain.window.starts(recording)):
            around = f" around {listed(chain.window.events)}" if chain.window.events else ""
            raise UserError(
                f"Its {recording.seconds:g} s of usable signal hold no whole window of "
                f"{chain.window.seconds:g} s{around}."
            )
        names, values = chain.rows(recording)
        if chain.keeps_windows:
            return Described(values, len(starts), amplitude, recording.sfreq)
        if chain.fitted:
            rows = unlabelled_rows([Entry("", "")], stored_target(saved)).take(np.zeros(len(values), int))
            blocks = source_blocks([chain.for_fitted(recording)], chain.fitted, np.arange(len(values)))
            rows = replace(rows, blocks={"features": Block(values, names), **blocks})
            features = with_fitted_features(model.pipeline, rows).features
            values, names = features.values, list(features.columns)
    has_events = saved.get("transform") and chain.window.events and chain.per_window
    events = chain.window.at(recording, starts).events if has_events else ()
    described = describe_rows(model, pd.DataFrame(values, columns=names))
    return replace(described, windows=len(starts), amplitude=amplitude, events=events)


def describe_rows(model: "Model", features: pd.DataFrame) -> Described:
    """Take one recording's feature rows, whose columns are found by name."""
    values = feature_values(model, features)
    if np.isnan(values).all():
        raise UserError("Its every feature is undefined, so there is nothing to classify.")
    return Described(values, len(values))


def feature_values(model: "Model", features: pd.DataFrame) -> np.ndarray:
    """The columns that the model needs of one recording, in its order."""
    columns, conditions = model.description["columns"], _conditions(model)
    if conditions.by and conditions.combine == "side_by_side":
        first = columns[: len(columns) // len(conditions.order)]
        columns = [name.removesuffix(f"@{conditions.order[0]}") for name in first]
    if missing := [name for name in columns if name not in features]:
        raise UserError(f"It lacks the feature {listed(missing)}, which the model needs.")
    try:
        values = features[columns].to_numpy(float)
    except (TypeError, ValueError) as error:
        raise UserError(f"The features must be numbers: {error}.") from error
    return np.where(np.isinf(values), np.nan, values)


def combined(model: "Model", each: Sequence[Described]) -> Described:
    """Make one row of a person's recordings, which are in the order of the model's conditions."""
    means = [group_means(np.zeros(len(own.values), int), own.values)[1] for own in each]
    return replace(each[0], values=_conditions(model).combined(means, ())[0], events=())


def answers(model: "Model", each: Sequence[Described], covariates: Sequence[Covariates]) -> list[Answer]:
    """Answer for each recording. A transform sees them together, since it may adapt to their site."""
    if len(each) > 1 and not model.description.get("transform") and each[0].sfreq:
        return [answers(model, [own], [known])[0] for own, known in zip(each, covariates, strict=True)]
    rows = _rows(model, each, covariates)
    with one_thread():
        predicted = predict_prepared(model.pipeline, transformed(model, rows))[0]
    found = []
    doubts = _doubts(model, rows, each)
    for own, vote, doubt in zip(each, group_means(rows.recording, predicted)[1], doubts, strict=True):
        first, *rest = rows.target.answer(vote).items()
        found.append(dict([first, ("windows", own.windows), *rest]) | doubt)
    return found


def z_scores(model: "Model", each: Sequence[Described], covariates: Sequence[Covariates]) -> pd.DataFrame:
    """Each recording's mean features after the model's transforms."""
    rows = transformed(model, _rows(model, each, covariates))
    return pd.DataFrame(group_means(rows.recording, rows.features.values)[1], columns=rows.feature_names)


def transformed(model: "Model", rows: Rows) -> Rows:
    """Apply the model's transforms. The rows already have its fitted features."""
    steps = [step for step in model.pipeline.steps if not step[0].startswith("features_")]
    return apply_row_steps(steps, rows)[1]


def _rows(model: "Model", each: Sequence[Described], covariates: Sequence[Covariates]) -> Rows:
    saved = model.description
    entries = [Entry(f"new {n + 1}", f"new {n + 1}", covariates=own) for n, own in enumerate(covariates)]
    rows = unlabelled_rows(entries, stored_target(saved))
    rows = rows.take(np.repeat(np.arange(len(each)), [len(own.values) for own in each]))
    values = np.concatenate([own.values for own in each]) if len(each) > 1 else each[0].values
    block = Block(values, saved["columns"])
    if sfreq := each[0].sfreq:
        block = SignalBlock(values, saved["signals"]["channels"], sfreq=sfreq)
    events = [name for own in each for name in own.events]
    rows = replace(
        rows, blocks={"features": block}, event=np.array(events) if len(events) == len(rows) else None
    )
    return rows.with_covariates(saved["covariates"], saved.get("predictors", {}))


def _doubts(model: "Model", rows: Rows, each: Sequence[Described]) -> list[Answer]:
    """The columns `unfamiliar` and `reason`."""
    if (profile := getattr(model.pipeline, PROFILE, None)) is None:
        return [{"unfamiliar": None, "reason": CANNOT_TELL}] * len(each)
    traits = traits_of(
        rows, np.array([own.amplitude for own in each]), np.array([own.windows for own in each])
    )
    return [{"unfamiliar": bool(found), "reason": "; ".join(found)} for found in reasons(profile, traits)]


def _conditions(model: "Model") -> Conditions:
    return validated(Conditions, model.description.get("conditions") or {}, "conditions.")
