"""Turning what `predict` is given into cases: a described recording or person, with her covariates."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from eegplat.cohorts.covariates import Covariates, covariate_names, encoded, level
from eegplat.cohorts.reserved import reserving
from eegplat.errors import UserError, listed, readable
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import collecting, notice, pass_on
from eegplat.messages.problems import refuse
from eegplat.prediction.answers import Described, combined, describe_recording, describe_rows
from eegplat.prediction.new_files import NewFiles
from eegplat.recordings.mne_objects import is_mne
from eegplat.recordings.signals import Recording
from eegplat.recordings.text import heading

if TYPE_CHECKING:
    from eegplat.prediction.model import Model

Input: TypeAlias = str | Path | Recording | pd.DataFrame | Dataset  # or an MNE object
Inputs: TypeAlias = Input | Iterable[Input] | Mapping[str, Input | Iterable[Input]]
#: What a user may type for a covariate that is not known.
MISSING = ("", "na", "n/a", "nan", "null", "none")


@dataclass(frozen=True, eq=False)
class Case:
    """What gets one answer. `names` are its columns `file` and, for a row of a table, `recording`."""

    names: dict[str, str]
    described: Described
    covariates: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.names.get("recording") or Path(self.names["file"]).name


def cases_of(
    model: "Model", inputs: Inputs, covariates: Mapping[str, Any], reader: Mapping[str, Any]
) -> list[Case]:
    """Read and describe the inputs. The arguments are those of `Model.predict`."""
    # Before any work. Only a table or a data set can hold covariates itself.
    if model.description["signals"] and not isinstance(inputs, Dataset):
        _check_names(model, covariates)
    new = NewFiles(model._plugins, model.description, reader, covariates.get("cohort"))
    if model.conditions:
        cases = _people(model, [list(_cases(model, new, own)) for own in _by_condition(model, inputs)])
    elif isinstance(inputs, Mapping):
        raise UserError(
            "This model has no conditions, so it takes its inputs as a list, and not as a mapping."
        )
    else:
        cases = list(_cases(model, new, inputs))
    given = {name: _for_each(name, value, len(cases)) for name, value in covariates.items()}
    shared = [
        name for name, value in covariates.items() if np.ndim(value) == 0 and name not in ("site", "cohort")
    ]
    if shared and len(cases) > 1:
        notice(
            f"All {len(cases)} recordings got the same {listed(shared)}, which suits one person only",
            code="same_covariates",
        )
    return [
        replace(
            case,
            covariates=checked_covariates(model, {**case.covariates, **{n: v[at] for n, v in given.items()}}),
        )
        for at, case in enumerate(cases)
    ]


def checked_covariates(model: "Model", given: Mapping[str, Any]) -> Covariates:
    """One person's covariates as training had them: numbers or text, and without the missing ones."""
    _check_names(model, given)
    saved, found = model.description, dict[str, float | str]()
    levels = {**saved.get("reads", {}), **saved["covariates"], **saved.get("predictors", {})}
    for name, value in given.items():
        is_level = isinstance(value, str) and value in levels[name]
        if not is_level and (pd.isna(value) or str(value).strip().casefold() in MISSING):
            continue
        if levels[name]:
            found[name] = level(value if isinstance(value, str) else float(value))
        else:
            found[name] = float(encoded([{name: value}], {name: []})[1][0, 0])
    return found


def _check_names(model: "Model", given: Iterable[str]) -> None:
    if set(model.covariates) == set(given):
        return
    wanted = " ".join(f"--covariate {name}=..." for name in model.covariates) or "no --covariate"
    verb = "regresses out" if model.covariates == list(model.description["covariates"]) else "needs"
    raise UserError(f"This model {verb} {listed(model.covariates) or 'nothing'}, so it takes {wanted}")


def _for_each(name: str, value: Any, count: int) -> Sequence[Any]:
    if np.ndim(value) == 0:
        return [value] * count
    if len(value) != count:
        raise UserError(f"The covariate {name} has {len(value)} values, and there are {count} recordings.")
    return list(value)


def _listed(inputs: Any) -> list[Any]:
    is_one = isinstance(inputs, str | os.PathLike | Recording | pd.DataFrame) or not isinstance(
        inputs, Iterable
    )
    return (
        [inputs]
        if is_one or is_mne(inputs) or (isinstance(inputs, np.ndarray) and inputs.ndim > 1)
        else list(inputs)
    )


def _cases(model: "Model", new: NewFiles, inputs: Any) -> Iterator[Case]:
    items = _listed(inputs)
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    if absent := [path for path in paths if not path.exists()]:
        raise UserError(f"The file {listed(absent)} does not exist.")
    if len(paths) < len(items):
        for number, item in enumerate(items, 1):
            is_path = isinstance(item, str | os.PathLike)
            yield from (
                _cases(model, new, item) if is_path else _of_object(model, new, item, f"input {number}")
            )
        return
    for file, stored in new.recordings(paths):
        with _about(str(file)):
            if model.description["signals"] is None:
                found = _of_table(model, *new.table(file, model.covariates), str(file))
            else:
                found = [
                    Case({"file": readable(str(file))}, describe_recording(model, new.recording(stored)))
                ]
        yield from found


def _of_object(model: "Model", new: NewFiles, item: Any, name: str) -> list[Case]:
    if isinstance(item, Dataset) and isinstance(item, TableDataset) == (model.description["signals"] is None):
        return list(_of_dataset(model, item))
    with _about(name):
        if model.description["signals"] is None and isinstance(item, pd.DataFrame):
            return _of_table(model, _by_recording(model, item), item, name)
        if model.description["signals"] and (isinstance(item, Recording) or is_mne(item)):
            recording = item if isinstance(item, Recording) else new.converted(item, "It")
            return [Case({"file": name}, describe_recording(model, recording))]
        taken = (
            "a Recording, an MNE Raw or Epochs, or a data set from from_recordings"
            if model.description["signals"]
            else "a data frame of features, or a data set from from_table"
        )
        raise UserError(f"This model takes a path or {taken}, and not a {type(item).__name__}.")


def _of_dataset(model: "Model", dataset: Dataset) -> Iterator[Case]:
    """Each recording of a data set that was given as an object, with its own covariates."""
    with collecting(), reserving(model.covariates, needs_labels=False):  # its notices are about training
        cohort = dataset.cohort()
    refuse(cohort.problems)
    spelt = {heading(name): name for name in covariate_names(cohort.entries)}
    columns = {name: spelt[heading(name)] for name in model.covariates if heading(name) in spelt}
    table = dataset.table() if isinstance(dataset, TableDataset) else None
    for entry in cohort.entries:
        with _about(entry.recording):
            if table is None:
                described = describe_recording(model, dataset.load(entry))
            else:
                described = describe_rows(model, table.loc[[entry.recording]])
        own = {name: entry.covariates.get(column) for name, column in columns.items()}
        yield Case({"file": cohort.title or "data set", "recording": entry.recording}, described, own)


def _by_recording(model: "Model", frame: pd.DataFrame) -> pd.DataFrame:
    """Index a frame by its columns of ids, if it has any, so that its rows are grouped as a file's are."""
    spelt = {heading(str(name)): name for name in frame.columns}
    wanted = (model.description["dataset"].get("subject_column") or "subject", "recording")
    ids = [frame[spelt[heading(name)]].astype(str) for name in wanted if heading(name) in spelt]
    if len(ids) == 2 and ids[0].groupby(ids[1].to_numpy()).nunique().max() > 1:
        return frame.set_axis(ids[0].str.cat(ids[1].to_numpy(), "/"))
    return frame.set_axis(ids[-1]) if ids else frame


def _of_table(model: "Model", features: pd.DataFrame, others: pd.DataFrame, file: str) -> list[Case]:
    """Rows with one index are one recording. `others` has the same rows, and any covariates."""
    spelt = {heading(str(name)): name for name in others.columns}
    columns = {name: spelt[heading(name)] for name in model.covariates if heading(name) in spelt}
    return [
        Case(
            {"file": file, "recording": str(name)},
            describe_rows(model, features.iloc[at]),
            {covariate: others[column].iloc[at[0]] for covariate, column in columns.items()},
        )
        for name, at in features.groupby(level=0, sort=False).indices.items()
    ]


def _by_condition(model: "Model", inputs: Inputs) -> list[Any]:
    names, by = model.conditions, model.description["conditions"]["by"]
    if isinstance(inputs, Mapping):
        if set(map(str, inputs)) != set(names):
            raise UserError(f"This model takes the conditions {listed(names)}: got {listed(inputs)}.")
        return [{str(key): value for key, value in inputs.items()}[name] for name in names]
    if len(items := _listed(inputs)) != len(names):
        raise UserError(
            f"This model takes one file for each {by} of a person, in the order {listed(names)}: got "
            f"{len(items)}."
        )
    paths = [
        f"{Path(item).name} as {name}"
        for item, name in zip(items, names, strict=True)
        if isinstance(item, str | Path)
    ]
    if paths:
        notice(
            f"The files count in the order of the model's conditions: {listed(paths)}",
            code="conditions_by_order",
        )
    return items


def _people(model: "Model", by_condition: Sequence[Sequence[Case]]) -> list[Case]:
    """Pair the conditions' cases by their place or, where tables name their rows, by those names."""
    first = by_condition[0]
    ids = [[case.names.get("recording") for case in own] for own in by_condition]
    if any(len(own) != len(first) or (len(first) > 1 and set(own) != set(ids[0])) for own in ids):
        counts = ", ".join(f"{name} has {len(own)}" for name, own in zip(model.conditions, ids, strict=True))
        raise UserError(f"Each condition needs the same people, under the same ids ({counts}).")
    if len(set(ids[0])) == len(first) > 1:
        pairs = zip(by_condition, ids, strict=True)
        by_condition = [[own[names.index(name)] for name in ids[0]] for own, names in pairs]
    return [
        replace(own[0], described=combined(model, [case.described for case in own]))
        for own in zip(*by_condition, strict=True)
    ]


@contextmanager
def _about(name: str) -> Iterator[None]:
    """Name the input in the block's errors and notices."""
    try:
        with collecting() as notices:
            yield
    except UserError as error:
        raise UserError(f"{name}: {error}") from error
    pass_on(replace(item, recording=Path(name).name) for item in notices)
