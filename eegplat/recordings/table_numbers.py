"""Numbers as people type them into a table: with thousands separators, units or spreadsheet errors."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.text import MISSING, folded, numbers

if TYPE_CHECKING:
    import pandas as pd

# `#REF!` and its translations, LibreOffice's `Err:502`, and the `####` of a column that was too narrow.
_ERROR = re.compile(r"#[^\s#]{2,14}[!?]|#{2,}|#n[/.]?[avdb]|err:\d{3}", re.IGNORECASE)
# Each unit under one spelling. They are matched after `folded`, which makes a micro sign a mu.
_UNITS = {
    "years": "y|yo|y/o|yrs?|years?( old)?",
    "months": "mos?|months?",
    "weeks": "wks?|weeks?",
    "days": "d|days?",
    "hours": "h|hrs?|hours?",
    "minutes": "mins?|minutes?",
    "seconds": "s|secs?|seconds?",
    "points": "pts?|points?",
    "uV": "[u\u03bc]v",
}
_OTHER_UNIT = (
    r"([mu\u03bckn]?g|mcg|[mdu\u03bc]?l|m?mol|iu|[cm]?m|ms|k?hz|[mu\u03bc]?v|db|lbs?|bpm|mmhg|k?ohms?)(\^?2)?"
)
_UNIT = "|".join([*_UNITS.values(), _OTHER_UNIT, "[%$€£°]"])
_TYPED = re.compile(
    rf"(?P<before>[$€£]?) ?(?P<digits>[+-]?[\d.,' \u2019]*\d) ?(?P<unit>(({_UNIT})( ?/ ?({_UNIT}))*)?)\.?"
)
_DECIMALS = re.compile(r"-?\d+([.,])\d+")
_UNCLEAR = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
#: A column such as `10 mg`, `20 mg`, `40 mg` with no more values than this names groups.
_MOST_GROUPS = 5


def is_spreadsheet_error(cell: str) -> bool:
    return _ERROR.fullmatch(cell) is not None


def decimal_mark_of(table: pd.DataFrame) -> str | None:
    """Find the one mark that plainly starts decimals in a table's first rows, as in `0,25` or `13.5`."""
    cells = table.iloc[:20, :100].select_dtypes(exclude=float).to_numpy(str).ravel()
    marks = {
        found[1] for cell in cells if (found := _DECIMALS.fullmatch(cell)) and not _UNCLEAR.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else None


def typed_numbers(cells: pd.Series, usual_mark: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Convert a column of text to floats, allowing for thousands separators and one unit.

    A separator is read only if the column as a whole leaves one meaning for it, or else the `usual_mark` of
    the table's decimals does. A notice gives an example.

    Returns:
        The values, with NaN where there is none, and a mask of the cells that could not be read.
    """
    values, faulty = numbers(cells)
    if not faulty.any() and not cells.str.contains(f"^{_UNCLEAR.pattern}$").any():
        return values, faulty
    texts = {cell: folded(cell) for cell in cells.dropna().unique()}
    parts = {cell: found for cell, text in texts.items() if (found := _TYPED.fullmatch(text))}
    units = {cell: _one_spelling(found["before"] + found["unit"]) for cell, found in parts.items()}
    names_groups = len(parts) <= _MOST_GROUPS and all(units.values())
    if names_groups or len(set(units.values()) - {""}) > 1:
        return values, faulty
    digits = {cell: found["digits"] for cell, found in parts.items()}
    if (mark := _decimal_mark(digits.values(), usual_mark)) is None:
        return values, faulty
    read = {cell: value for cell, text in digits.items() if (value := _number(text, mark)) is not None}
    typed = cells.map(read).to_numpy(float, na_value=np.nan)
    if (changed := ~np.isnan(typed) & (typed != values)).any():
        first = int(changed.argmax())
        notice(
            "Numbers with separators or units were read as plain numbers",
            example=f"'{cells.iloc[first]}' under {cells.name} as {typed[first]:.12g}",
            code="typed_numbers",
        )
    return np.where(changed, typed, values), faulty & ~changed


def is_mostly_numbers(cells: pd.Series) -> bool:
    """Tell whether most of a column is meant as numbers, even ones that cannot be read."""
    filled = [text for text in map(folded, cells.dropna().iloc[:1000]) if text not in MISSING]
    meant = [text for text in filled if _looks_like_a_number(text) or is_spreadsheet_error(text)]
    return len(set(meant)) > _MOST_GROUPS and len(meant) > len(filled) / 2


def _looks_like_a_number(text: str) -> bool:
    """`<5` and `(2.5)` do, and the date `2012.8.30` does not."""
    found = _TYPED.fullmatch(text.lstrip("<>~=≤≥( ").rstrip(")-"))
    return found is not None and any(_number(found["digits"], mark) is not None for mark in ".,")


def _one_spelling(unit: str) -> str:
    """A dose in `mg` and one in `mg/day` agree."""
    parts = [part.strip() for part in unit.split("/")] if unit != "y/o" else [unit]
    names = [next((name for name, one in _UNITS.items() if re.fullmatch(one, p)), p) for p in parts]
    return "/".join(names).removesuffix("/days")


def _decimal_mark(texts: Collection[str], usual: str | None) -> str | None:
    """Find whether a point or a comma starts the decimals in a column; None if that cannot be told."""
    marked = [text for text in texts if re.search("[.,]", text)]
    fitting = [mark for mark in ".," if all(_number(text, mark) is not None for text in marked)]
    if not marked or len(fitting) < 2:
        return fitting[0] if fitting else None
    # Every such cell is like `1,200`. Beside `800` that is a thousand, and beside `2` or `15` it may not be.
    used = {mark for mark in ".," for text in marked if mark in text}
    whole = [abs(value) for text in texts if text not in marked and (value := _number(text, "."))]
    if len(used) == 1 and whole and 100 <= max(whole) < 1000:
        return "." if "," in used else "," if min(whole) >= 20 else "."
    # Numbers that are worked out are often written with points, whatever the others have.
    return "." if used == {"."} and (usual != "," or whole) else usual


def _number(text: str, mark: str) -> float | None:
    others = "[ '\u2019,]" if mark == "." else "[ '\u2019.]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<gap>{others})\d{{3}}((?P=gap)\d{{3}})*"
    if not re.fullmatch(rf"[+-]?({whole})(\{mark}\d+)?", text):
        return None
    return float(re.sub(others, "", text).replace(",", "."))
