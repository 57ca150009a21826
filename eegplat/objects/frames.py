"""Bringing lists, dicts and data frames into the forms that the readers of tables take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from eegplat.errors import UserError, listed
from eegplat.recordings.tables import cell_text
from eegplat.recordings.text import heading


class FrameFile(os.PathLike[str]):
    """A data frame as a temporary Parquet file. A copy in another process writes a file of its own."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        if frame.empty:
            raise UserError(
                f"The data frame is empty: it has {len(frame)} rows and {frame.shape[1]} columns."
            )
        frame = frame.set_axis([_heading(column) for column in frame.columns], axis=1)
        if named := [level for level in frame.index.names if level is not None and level not in frame]:
            frame = frame.reset_index(named)
        if repeated := list(frame.columns[frame.columns.duplicated()]):
            raise UserError(f"The data frame has several columns called {listed(repeated)}. Rename them.")
        columns = {str(key): _stored(cells.infer_objects()) for key, cells in frame.items()}
        self._name, self._content = name, pd.DataFrame(columns).to_parquet(index=False)

    def __fspath__(self) -> str:
        return str(Path(self._folder.name, f"{self._name}.parquet"))

    def __getstate__(self) -> dict[str, Any]:
        return {"_name": self._name, "_content": self._content}

    @cached_property
    def _folder(self) -> TemporaryDirectory[str]:
        folder = TemporaryDirectory(prefix="eegplat-")
        Path(folder.name, f"{self._name}.parquet").write_bytes(self._content)
        return folder


def describing_table(
    count: int, ids: Sequence[str] | None, labels: Any, subjects: Any, covariates: Any
) -> pd.DataFrame:
    """Make a table of text with a row for each recording: `file` (its id), `subject`, `label` and covariates.

    Each column is there only if it was given. The rows are numbered from 0, as the user's list is.
    """
    columns: dict[str, Sequence[str]] = {} if ids is None else {"file": ids}
    keys = [] if ids is None else [ids]
    # Columns of one frame are in one order, whatever its index says.
    shared = subjects.index if isinstance(subjects, pd.Series) and not _finds(subjects.index, keys) else None
    if subjects is not None:
        columns["subject"] = people = _column("subjects", subjects, count, keys, None)
        if blank := [number for number, person in enumerate(people) if not person]:
            raise UserError(f"subjects names no person for the recording at position {listed(blank)}.")
        keys.append(people)
    if labels is not None:
        columns["label"] = _column("labels", labels, count, keys, shared)
    for name, values in _covariates(covariates).items():
        cells = _column(f"covariates['{name}']", values, count, keys, shared)
        if heading(name) == "subject" and list(columns.get("subject", cells)) != cells:
            raise UserError("The column subject of covariates differs from subjects. Give both in one order.")
        if heading(name) in ("subject", "label"):
            columns.setdefault(heading(name), cells)
        elif heading(name) not in ("file", "filename", "path", "recording"):
            columns[name] = cells
    return pd.DataFrame(columns, index=range(count))


def _covariates(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping) and given and all(isinstance(row, Mapping) for row in given.values()):
        raise UserError(
            "covariates cannot be a dict of dicts, which could hold rows or columns. Give a data frame, as "
            "from pandas.DataFrame.from_dict(rows, orient='index')."
        )
    if isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
        given = pd.DataFrame(list(given))
    if given is None or isinstance(given, Mapping | pd.DataFrame):
        return {} if given is None else {_heading(name): values for name, values in given.items()}
    raise UserError(
        "covariates takes a data frame, a dict of columns such as {'age': [34, 51]}, or a list with a dict "
        f"for each recording: got an object of the type {type(given).__name__}."
    )


def _column(
    called: str, values: Any, count: int, keys: Sequence[Sequence[str]], shared: pd.Index | None
) -> list[str]:
    """Give each recording its value: by its id or subject where the values are keyed, else by position."""
    is_keyed = isinstance(values, Mapping)
    if isinstance(values, pd.Series) and not (shared is not None and values.index.equals(shared)):
        is_keyed = _finds(values.index, keys)
    if is_keyed:
        found: dict[str, str] = {}
        for key, value in values.items():
            if found.setdefault(_text(key), _text(value)) != _text(value):
                raise UserError(
                    f"{called} has several values for {key}. Give one for each recording, in order."
                )
        best = max(keys, key=lambda own: sum(key in found for key in own), default=[])
        if not any(key in found for key in best):
            raise UserError(
                f"No key of {called} ({listed(found, 3)}) is the id of a recording or a subject. Give the "
                "recordings as a dict by id, or give a list in the order of the recordings."
            )
        return [found.get(key, "") for key in best]
    if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable) or _has_columns(values):
        raise UserError(
            f"{called} takes a list, an array, a Series or a dict, with a value for each recording: got an "
            f"object of the type {type(values).__name__}."
        )
    if len(cells := [_text(value) for value in values]) != count:
        raise UserError(
            f"{called} has {len(cells)} values for {count} recordings. Give one for each recording; an "
            "Epochs object is one recording."
        )
    return cells


def _finds(index: pd.Index, keys: Sequence[Sequence[str]]) -> bool:
    """Whether an index holds ids. Whole numbers count only if named, since pandas numbers any rows."""
    if index.name is None and pd.api.types.is_integer_dtype(index):
        return False
    return any(not set(map(_text, index)).isdisjoint(own) for own in keys)


def _has_columns(values: Any) -> bool:
    return getattr(values, "ndim", 1) != 1


def _heading(column: Any) -> str:
    return "/".join(map(str, column)) if isinstance(column, tuple) else str(column)


def _text(value: Any) -> str:
    if not pd.api.types.is_scalar(value) and isinstance(value, Iterable):
        raise UserError(
            f"A label, an id or a cell must be one value: got one of the type {type(value).__name__}."
        )
    return "" if pd.isna(value) else cell_text(value.item() if hasattr(value, "item") else value)


def _stored(cells: pd.Series) -> Any:
    """Numbers stay numbers, and all else becomes the text that a file would hold."""
    if pd.api.types.is_float_dtype(cells) or pd.api.types.is_integer_dtype(cells):
        return cells.array
    return pd.array([_text(cell) for cell in cells], "string")
