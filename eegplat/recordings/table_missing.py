"""`dataset.missing`: the codes, such as 999, that stand for no value in a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.errors import listed
from eegplat.messages.problems import Problem
from eegplat.recordings.table_numbers import is_spreadsheet_error
from eegplat.recordings.text import folded, heading, is_number, numbers

if TYPE_CHECKING:
    import pandas as pd

#: The codes of every column, or of each by its name, where `*` is every column. None says nothing yet.
Missing = Sequence[str] | Mapping[str, str | Sequence[str]] | None
#: Codes by the name of their column.
Found = Mapping[str, Sequence[str]]

_LARGE = [int(digit * count) for digit in "789" for count in range(3, 8)] + [99, 997, 998, 9997, 9998, 999.9]
_NUMBERS = np.array([*_LARGE, *(-code for code in _LARGE), -77, -88, -97, -98, -99.9])
# These are also plain values, so they count only in a column of whole numbers.
_SMALL = np.array([9, 77, 88, 97, 98, -1, -7, -8, -9])
_WORDS = re.compile(
    r"unknown|unk|missing|n\.?[ad]\.?|n/[dk]|not (known|available|recorded|assessed)|tb[cd]|\?+"
)


def codes_of(missing: Missing, column: str) -> list[str]:
    """List the codes that the user has given for one column."""
    each = _by_column(missing)
    return [
        code
        for name, codes in each.items()
        if name == "*" or heading(name) == heading(column)
        for code in codes
    ]


def is_settled(missing: Missing, column: str) -> bool:
    """Tell whether the user has had the last word on a column: by naming it, or with `dataset.missing=[]`."""
    return missing is not None and (not missing or heading(column) in map(heading, _by_column(missing)))


def without_codes(cells: pd.Series, missing: Missing) -> pd.Series:
    """Empty the cells of a column that hold one of the user's codes. 999 and 999.0 are one code."""
    if not (codes := codes_of(missing, str(cells.name))):
        return cells
    return cells.mask(_holds(cells, codes), np.nan if cells.dtype == float else "")


def likely_codes(values: np.ndarray, *, small: bool = True) -> list[str]:
    """Find the usual codes for "missing" that lie far outside a column's other values.

    Args:
        values: The column, with NaN where it is empty.
        small: Whether codes such as 9 and -1 count too, as they do among scores and categories.
    """
    is_code = (values[:, None] == _NUMBERS).any(axis=1)
    if not (small or is_code.any()):
        return []
    small = small and not (values[~is_code & np.isfinite(values)] % 1).any()
    is_code |= np.isin(values, _SMALL) & small
    if not is_code.any() or len(rest := values[~is_code & np.isfinite(values)]) < 4:
        return []
    codes = []
    # Going outwards, a value that is no code extends the range for the next: 88, then 98, then 99.
    low, high = rest.min(), rest.max()
    for code in sorted(np.unique(values[is_code]), key=abs):
        if code < 0 <= low and small:
            is_far = code <= -7 or (high - low >= 5 and np.sum(values == code) > 1)
        elif code == 9:
            is_far = low >= 0 and high <= 3
        else:
            gap = max(low - code, code - high)
            is_far = gap > (high - low) * (0.5 if small and code not in _SMALL else 3) and gap > abs(code) / 4
        if is_far:
            codes.append(f"{code:.12g}")
        else:
            low, high = min(low, code), max(high, code)
    return codes


def stands_for_missing(cell: str) -> bool:
    """Tell whether a text is a spreadsheet's error, or a word such as `unknown`."""
    return is_spreadsheet_error(cell) or _WORDS.fullmatch(folded(cell)) is not None


def missing_remedy(missing: Missing, found: Found, table: pd.DataFrame) -> dict[str, Any]:
    """Offer `dataset.missing` with these codes added: by column, if one is a true value in another."""
    codes = list(dict.fromkeys(code for own in found.values() for code in own))
    given = _by_column(missing)
    is_also_a_value = any(
        _holds(cells, set(codes) - set(found.get(name, ())) - set(_evident(cells))).any()
        for name, cells in table.items()
        if not set(codes) <= set(found.get(name, ()))
    )
    if is_also_a_value or set(given) - {"*"}:
        return {
            "dataset.missing": given | {name: [*given.get(name, []), *own] for name, own in found.items()}
        }
    return {"dataset.missing": list(dict.fromkeys([*given.get("*", []), *codes]))}


def codes_problem(missing: Missing, found: Found, table: pd.DataFrame, source: str, code: str) -> Problem:
    """Name the likely codes, and offer the option that leaves them out."""
    each = listed((f"{' and '.join(own)} under {name}" for name, own in found.items()), 3)
    return Problem(
        f'{source} has {each}, which look like codes for "missing". dataset.missing leaves them out. If they '
        "are true values, say so with dataset.missing=[].",
        code=code,
        fields={"columns": list(found)},
        remedy=missing_remedy(missing, found, table),
    )


def _evident(cells: pd.Series) -> list[str]:
    return likely_codes(cells.to_numpy() if cells.dtype == float else numbers(cells)[0])


def _by_column(missing: Missing) -> dict[str, list[str]]:
    each = missing if isinstance(missing, Mapping) else {"*": missing} if missing else {}
    return {
        name: [str(c) for c in (own if isinstance(own, list | tuple) else [own])]
        for name, own in each.items()
    }


def _holds(cells: pd.Series, codes: Collection[str]) -> np.ndarray:
    numeric = [float(code.replace(",", ".").replace("\u2212", "-")) for code in codes if is_number(code)]
    if cells.dtype == float:
        return np.isin(cells.to_numpy(), numeric)
    values, faulty = numbers(cells)
    words = set(map(folded, codes))
    spelt = [cell for cell in cells[faulty].unique() if folded(cell) in words]
    return np.isin(values, numeric) | cells.isin(spelt).to_numpy(bool)
