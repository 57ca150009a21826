"""What the columns of a label table mean: ids, classes and covariates."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.notices import notice
from eegplat.recordings.text import MISSING, folded, heading, numbers

if TYPE_CHECKING:
    import pandas as pd

# Each role's names, in ranks: a name of an earlier rank wins, and two of one rank are a doubt.
FILE = ("file", "filename files eegfile edffile filepath path fname", "recording recordingid")
SUBJECT = (
    "subject",
    "subjectid participantid patientid idsubject idparticipant idpatient subjid subid personid",
    "participant subjects subj sub subjectcode participantcode subjectnumber participantnumber",
    "id pid patient person code",
)
LABEL = ("label", "labels diagnosis dx group class category target", "condition status")
ROLE_NAMES = tuple(" ".join((*FILE, *SUBJECT, *LABEL)).split())

_PERSONAL = re.compile(r"(first|last|full|sur|family|given|patient|participant|subject)?name|dob|.*birth.*")
_MOST_CODES = 10


def find_column(
    table: pd.DataFrame, ranks: Sequence[str], source: str, option: str, given: str | None = None
) -> str | None:
    """The column that the user named, else the one with a usual name for the role."""
    columns = [str(name) for name in table.columns]
    if given is not None:
        found = [given] if given in columns else [c for c in columns if heading(c) == heading(given)]
        if len(found) != 1:
            raise unknown(f"column of {source} in {option}:", given, columns)
        return found[0]
    for rank in ranks:
        found = [c for c in columns if heading(re.sub(r" \(\d+\)$", "", c)) in rank.split()]
        if any(not table[other].equals(table[found[0]]) for other in found[1:]):
            raise UserError(f"{source} has the columns {listed(found)}. Choose one with {option}.")
        if found:
            return found[0]
    return None


def one_spelling(cells: Iterable[str]) -> dict[str, str]:
    """For each cell, the commonest spelling that differs from it only in case, spaces or a full stop."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for cell, count in Counter(cells).items():
        counts[folded(cell).rstrip(".")][cell] = count
    chosen = {key: min(found, key=lambda cell: (-found[cell], cell)) for key, found in counts.items()}
    return {cell: chosen[key] for key, found in counts.items() for cell in found}


def classes(cells: pd.Series, threshold: float | None, source: str) -> tuple[dict[int, str], list[str]]:
    """The class of each row that has one, and the problems of the column."""
    values, faulty = numbers(cells)
    scores = {row: value for row, value in zip(cells.index, values, strict=True) if not np.isnan(value)}
    if threshold is not None:
        problems = [
            f"Row {row} of {source} has '{cell}' under {cells.name}, and dataset.threshold needs a number."
            for row, cell in cells[faulty].items()
        ]
        return {row: "high" if score >= threshold else "low" for row, score in scores.items()}, problems
    if faulty.any():
        spelling = one_spelling(cells)
        filled = {row: cell for row, cell in cells.items() if folded(cell) not in MISSING}
        return {row: " ".join(spelling[cell].split()) for row, cell in filled.items()}, []
    problems = []
    if len(distinct := set(scores.values())) > _MOST_CODES:
        problems.append(
            f"The column {cells.name} of {source} looks like a score, with {len(distinct)} values from "
            f"{min(distinct):g} to {max(distinct):g}. Set dataset.threshold to split it into low and high."
        )
    return {row: f"{score:.15g}" for row, score in scores.items()}, problems


def covariates(table: pd.DataFrame) -> dict[int, dict[str, float | str]]:
    """Each row's values, as numbers where most of a column is. Names and birth dates are left out."""
    rows: dict[int, dict[str, float | str]] = {row: {} for row in table.index}
    for name, cells in table.items():
        if _PERSONAL.fullmatch(key := heading(name)):
            continue
        values, faulty = numbers(cells)
        spelling = one_spelling(cells)
        as_text = key == "site" or faulty.sum() >= np.sum(~np.isnan(values))
        if faulty.any() and not as_text:
            odd = listed((f"'{cell}' (row {row})" for row, cell in cells[faulty].items()), 3)
            notice("A covariate counts as missing where it is not a plain number", example=f"{name}: {odd}")
        for (row, cell), value in zip(cells.items(), values, strict=True):
            if folded(cell) not in MISSING and (as_text or np.isfinite(value)):
                rows[row]["site" if key == "site" else name] = spelling[cell] if as_text else float(value)
    return rows
