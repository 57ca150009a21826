"""What `mlflow.pyfunc.load_model` and `mlflow models serve` run. Saved models name this module, so it stays.

A model takes numbers and never a path, so a server reads no file for its client.
"""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegplat.cohorts.covariates import level
from eegplat.errors import UserError, listed
from eegplat.messages.notices import keeping
from eegplat.prediction.cases import checked_covariates
from eegplat.prediction.model import Model, classify_each_row
from eegplat.recordings.channels import channel_name
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import registry
from eegplat.tracking.mlmodel import COVARIATE, input_names, leave_columns_unchecked, takes_rows_too
from eegplat.tracking.saved_models import model_in
from eegplat.tracking.serialisation import load_as_mlflow_does, refusal
from eegplat.workflows.predict import usable

#: No EEG in microvolts has a smaller standard deviation. In volts or millivolts, all of it does.
FAINTEST = 0.1


class PyfuncModel:
    """A saved model behind MLflow's `predict(data, params)`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._saved = model_in(folder, "The model")
        self._takes_rows = takes_rows_too(folder)
        if not self._takes_rows:
            self.get_raw_model()  # a missing plugin should stop a server from starting

    def get_raw_model(self) -> Any:
        """The scikit-learn pipeline. MLflow asks for it by this name."""
        return self._pipeline if self._takes_rows else self._model.pipeline

    def predict(self, data: Any, params: Mapping[str, Any] | None = None) -> pd.DataFrame | np.ndarray:
        """The columns of `Model.predict`: one row for a signal, or one for each row of named features.

        A run's own model also takes its pipeline's unnamed rows, and answers those with class numbers.
        """
        try:
            with keeping([]):
                data = _as_frame(data) if isinstance(data, Mapping) else data
                if self._takes_rows and self._are_rows(data, params or {}):
                    return self._pipeline.predict(self._in_order(data))
                return self._answers(data, params or {})
        except UserError as error:
            raise refusal(error) from error

    @cached_property
    def _model(self) -> Model:
        return usable(self._saved, registry())

    @cached_property
    def _pipeline(self) -> Any:
        """Rows need no feature plugin."""
        return load_as_mlflow_does(self._folder)

    def _are_rows(self, data: Any, params: Mapping[str, Any]) -> bool:
        if any(_is_given(value) for value in params.values()):
            return False
        if not isinstance(data, pd.DataFrame):
            return True
        description = self._saved.description
        if description["covariates"] and not description["signals"]:
            return data.shape[1] > len(description["columns"])  # the covariates are among its columns
        named = {channel_name(str(name)) for name in data} if description["signals"] else set(data)
        return named.isdisjoint(input_names(description))

    def _in_order(self, rows: Any) -> Any:
        """Named features are found by name, and what follows them are the covariates."""
        columns = self._saved.description["columns"]
        if not isinstance(rows, pd.DataFrame) or set(columns).isdisjoint(rows):
            return _numbers(rows)
        if missing := [name for name in columns if name not in rows]:
            raise UserError(f"The rows lack the feature {listed(missing)}, which the model needs.")
        others = list(rows.columns.difference(columns, sort=False))
        return _numbers(rows[columns + others * bool(self._saved.description["covariates"])])

    def _answers(self, data: Any, params: Mapping[str, Any]) -> pd.DataFrame:
        model = self._model
        is_signal = bool(model.description["signals"])
        if not isinstance(data, pd.DataFrame):
            kind = "channel" if is_signal else "feature"
            raise UserError(f"The model takes a data frame with a column for each {kind}, by name.")
        covariates = _covariates(model, data, params)
        if is_signal:
            found = model.predict(_recordings(model, data, params), covariates)
        elif model.conditions:
            people = data.set_index("subject") if "subject" in data else data
            found = model.predict({name: people[at] for name, at in _by_condition(model, data)}, covariates)
            found = found.rename(columns={"recording": "subject"})
        elif set(model.covariates) - set(covariates):  # each row has its own
            # Without ids, rows are not grouped by person, so each gets its answer.
            used = data.loc[:, data.columns.isin([*model.description["columns"], *model.covariates])]
            found = model.predict(used.reset_index(drop=True), covariates).set_axis(data.index)
        else:
            used = data.loc[:, data.columns.isin(model.description["columns"])]
            table = pd.DataFrame(_numbers(used), used.index, used.columns)
            found = pd.DataFrame(
                classify_each_row(model, table, checked_covariates(model, covariates)), data.index
            )
        found = found.drop(columns=["file", "recording", "windows"], errors="ignore")
        # JSON has no NaN, and a leaky run's model gives no range.
        return found.assign(**{name: None for name in found if len(found) and found[name].isna().all()})


def _load_pyfunc(path: str) -> PyfuncModel:
    """MLflow calls this, with the model's folder."""
    leave_columns_unchecked()
    return PyfuncModel(Path(path))


def _covariates(model: Model, data: pd.DataFrame, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the params. A column can hold one instead, which is the only way to say that it is missing."""
    given = {name: params.get(COVARIATE + name) for name in model.covariates}
    given = {name: value for name, value in given.items() if _is_given(value, zero=True)}
    if absent := [COVARIATE + name for name in model.covariates if name not in given and name not in data]:
        raise UserError(f"This model needs {listed(model.covariates)}. Give {listed(absent)} in params.")
    if not model.description["signals"]:
        return given
    for name in set(model.covariates) - set(given):
        if data[name].nunique(dropna=False) != 1:
            raise UserError(f"A signal is one person's, so its column {name} must hold one value.")
        given[name] = data[name].iloc[0]
    return given


def _by_condition(model: Model, data: pd.DataFrame) -> list[tuple[str, np.ndarray]]:
    """Each of the model's conditions, and which rows are its."""
    by = model.description["conditions"]["by"]
    found = data[by].map(level) if by in data else pd.Series([], dtype=str)
    if set(found) != set(model.conditions):
        raise UserError(
            f"This model combines the conditions {listed(model.conditions)}. The data needs rows of each, "
            f"and a column {by} that says which they are: got {listed(found.unique()) or 'none'}."
        )
    return [(name, (found == name).to_numpy()) for name in model.conditions]


def _recordings(
    model: Model, signal: pd.DataFrame, params: Mapping[str, Any]
) -> Recording | dict[str, Recording]:
    """The signal or, for a model with conditions, the stretch of each. Events count from the first row."""
    whole = _recording(model, signal, params)
    if not model.conditions:
        return whole
    parts = {}
    for name, rows in _by_condition(model, signal):
        first, last = np.flatnonzero(rows)[[0, -1]]
        if not rows[first:last].all():
            raise UserError(f"The samples of the condition {name} must follow one another.")
        start, end = first / whole.sfreq, (last + 1) / whole.sfreq
        eog, ecg = (None if extra is None else extra[:, rows] for extra in (whole.eog, whole.ecg))
        events = tuple((time - start, event) for time, event in whole.events if start <= time < end)
        parts[name] = Recording(
            whole.data[:, rows],
            whole.sfreq,
            whole.channels,
            calibrated=whole.calibrated,
            line_freq=whole.line_freq,
            montage=whole.montage,
            events=events,
            eog=eog,
            ecg=ecg,
        )
    return parts


def _recording(model: Model, signal: pd.DataFrame, params: Mapping[str, Any]) -> Recording:
    if not params.get("sfreq"):
        raise UserError('The signal needs its sampling rate in Hz, as in params={"sfreq": 256}.')
    common = model.description["signals"]
    names = pd.Index([channel_name(str(name)) for name in signal.columns])
    wanted = names.isin(common["channels"])
    if absent := [name for name in common["channels"] if name not in names]:
        raise UserError(f"The signal lacks the channel {listed(absent, 32)}. It has {listed(signal, 32)}.")
    if names[wanted].has_duplicates:
        raise UserError(f"The signal has {listed(names[wanted & names.duplicated()])} more than once.")
    data = _numbers(signal.loc[:, wanted]).T
    if not data.size:
        raise UserError("The signal has no samples.")
    spread = np.ma.masked_invalid(data).std(axis=1).filled(0)
    if (
        common["calibrated"]
        and not common.get("any_scale")
        and 0 < (typical := float(np.median(spread))) < FAINTEST
    ):
        raise UserError(
            f"The signal's standard deviation is {typical:.2g}, which is too small for microvolts. "
            "Multiply volts by 1e6, and millivolts by 1e3."
        )
    times, events = params.get("event_seconds", ()), params.get("event_names", ())
    if len(times) != len(events):
        raise UserError(f"There are {len(times)} event_seconds for {len(events)} event_names.")
    eog, ecg = (_beside(name, params.get(name, ()), len(signal)) for name in ("eog", "ecg"))
    return Recording(
        data,
        params["sfreq"],
        tuple(names[wanted]),
        calibrated=common["calibrated"],
        line_freq=params.get("line_freq") or None,
        events=tuple(sorted(zip(map(float, times), map(str, events), strict=True))),
        montage=common.get("montage"),
        eog=eog,
        ecg=ecg,
    )


def _beside(name: str, samples: Any, length: int) -> np.ndarray | None:
    """Eye or heart channels. MLflow's params are flat, so several come one after another."""
    if len(samples) % length:
        raise UserError(f"The param {name} has {len(samples)} samples, and the signal has {length}.")
    return np.array(samples, float).reshape(-1, length) if len(samples) else None


def _as_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame({name: np.atleast_1d(values) for name, values in columns.items()})
    except ValueError as error:
        raise UserError(f"The model takes columns of numbers, all of one length: {error}.") from error


def _numbers(data: Any) -> np.ndarray:
    try:
        return np.array(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise UserError(f"The model takes numbers only, and never a path: {error}.") from error


def _is_given(value: Any, zero: bool = False) -> bool:
    """MLflow fills in each param's default: NaN for a number that may be zero, and else something empty."""
    if isinstance(value, int | float):
        return not np.isnan(value) and (zero or value != 0)
    return value is not None and len(value) > 0
