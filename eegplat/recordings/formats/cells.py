"""The columns of a signal that was saved as text: their roles, and their cells as numbers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.text import folded, heading, is_number, numbers

if TYPE_CHECKING:
    import pandas as pd

MOMENT = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T])?\d\d?:\d\d(:\d\d)?([.,]\d+)?(Z|[+-]\d\d:?\d\d)?")
_TIME = re.compile(
    r"(t|ms|s|secs?|seconds|zeit|temps|tiempo"
    r"|(date|unix|lsl|elapsed)?[ _]?time(s|ms|[ _]?stamps?|points?)?)([\W_].*)?"
)
_NUMBERED = r"(id|no|nr|num|number|idx|index)?"
_ROLES = {
    "trial": rf"(trial|epoch|segment|sweep|run|session){_NUMBERED}",
    "person": rf"(subject|participant)(identifier|{_NUMBERED})|id",
    "counter": rf"(eeg)?counter|sample{_NUMBERED}|index",
    "channel": rf"(eeg)?(ch|chan|channel|[ck]anal|ele[ck]trode|sensor|lead)(name|label|position|{_NUMBERED})",
}


def role_of(name: str) -> str:
    """time, trial, person, counter or channel, if a column's name says so; else empty."""
    if _TIME.fullmatch(folded(name)):
        return "time"
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, heading(name))), "")


def is_numeric(cells: pd.Series) -> bool:
    return cells.dtype.kind in "iuf"


def has_moments(cells: pd.Series) -> bool:
    """Whether a column holds times of day."""
    first = [] if is_numeric(cells) else cells.dropna().iloc[:5]
    return any(isinstance(cell, str) and MOMENT.fullmatch(cell.strip()) for cell in first)


def lenient_values(cells: pd.Series) -> np.ndarray:
    """NaN wherever a cell is no number, and times of day in seconds. The date is not needed."""
    if not has_moments(cells):
        return cells.to_numpy(float) if is_numeric(cells) else numbers(cells)[0]
    parts = cells.str.extract(r"(?:^|[ T])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
    parts = parts.replace(",", ".", regex=True).fillna({0: "0"})
    seconds = parts.to_numpy(float, na_value=np.nan) @ [3600, 60, 1]
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86400)
    return seconds


def values(file: Path, cells: pd.Series, name: str) -> np.ndarray:
    """As `lenient_values`, but a cell that is neither a number nor missing is an error."""
    if is_numeric(cells) or has_moments(cells):
        return lenient_values(cells)
    found, faulty = numbers(cells)
    if faulty.any():
        line, cell = next(iter(cells[faulty].items()))
        doubt = "whose comma may group thousands" if is_number(str(cell)) else "which is not a number"
        raise UserError(
            f"Line {line} of {file} has '{str(cell)[:30]}' under {name}, {doubt}. Write a plain number."
        )
    return found


def changes(cells: pd.Series) -> np.ndarray:
    """The rows at which a column takes another value. An empty cell repeats the one above."""
    return np.flatnonzero(np.diff(cells.ffill().bfill().factorize()[0])) + 1


def check_one_person(file: Path, cells: pd.Series, name: str) -> None:
    """A column called `id` that changes on most lines only numbers them."""
    if 0 < len(changes(cells)) < len(cells) / 2:
        raise UserError(f"{file} holds several people, by its column {name}. Save a file for each.")
