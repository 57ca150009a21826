"""Reading a label table, and finding its columns of ids, classes and covariates."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.cohorts.reserved import reserved_columns
from eegplat.cohorts.vocabulary import is_diagnosis
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.tables import FILE, LABEL, ROLE_NAMES, SUBJECT, read_table
from eegplat.recordings.text import MISSING, folded, heading, numbers

if TYPE_CHECKING:
    import pandas as pd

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
        problems: list[str] = [
            Problem(
                f"Row {row} of {source} has '{cell}' under {cells.name}, and dataset.threshold needs "
                "a number.",
                code="score_not_a_number",
                fields={"row": row, "cell": f"'{cell}'"},
            )
            for row, cell in cells[faulty].items()
        ]
        return {row: "high" if score >= threshold else "low" for row, score in scores.items()}, problems
    if faulty.any():
        spelling = one_spelling(cells)
        filled = {row: cell for row, cell in cells.items() if folded(cell) not in MISSING}
        return {row: " ".join(spelling[cell].split()) for row, cell in filled.items()}, []
    problems = []
    if len(distinct := set(scores.values())) > _MOST_CODES:
        text = (
            f"The column {cells.name} of {source} looks like a score, with {len(distinct)} values from "
            f"{min(distinct):g} to {max(distinct):g}. Set dataset.threshold to split it into low and high."
        )
        problems.append(Problem(text, code="labels_are_scores"))
    return {row: f"{score:.15g}" for row, score in scores.items()}, problems


def covariates(table: pd.DataFrame) -> dict[int, dict[str, float | str]]:
    """Each row's values, as numbers where most of a column is. Names and birth dates are left out."""
    rows: dict[int, dict[str, float | str]] = {row: {} for row in table.index}
    for name, cells in table.items():
        if _PERSONAL.fullmatch(key := heading(name)) and name not in reserved_columns():
            continue
        values, faulty = numbers(cells)
        spelling = one_spelling(cells)
        as_text = key == "site" or faulty.sum() >= np.sum(~np.isnan(values))
        if faulty.any() and not as_text:
            odd = listed((f"'{cell}' (row {row})" for row, cell in cells[faulty].items()), 3)
            notice(
                "A covariate counts as missing where it is not a plain number",
                example=f"{name}: {odd}",
                code="covariate_not_a_number",
            )
        for (row, cell), value in zip(cells.items(), values, strict=True):
            if folded(cell) not in MISSING and (as_text or np.isfinite(value)):
                rows[row]["site" if key == "site" else name] = spelling[cell] if as_text else float(value)
    return rows


def read_label_table(
    file: Path, named: Iterable[str | None], sheet: str | None, max_cells: int, max_archive_mb: float
) -> pd.DataFrame:
    """`named` are the columns that the user named, which help to find the header."""
    expected = [*ROLE_NAMES, *filter(None, named)]
    return read_table(
        file, expected=expected, sheet=sheet, max_cells=max_cells, max_archive_mb=max_archive_mb
    )


def find_roles(
    table: pd.DataFrame, source: str, subject_column: str | None, label_column: str | None, need_labels: bool
) -> tuple[str | None, str | None, str | None]:
    """Find the columns of files, subjects and labels. A column that the run reserves is not guessed."""
    reserved = reserved_columns()
    label = _label_column(table, source, label_column)
    taken = [name for name in table if name == label or (name in reserved and not subject_column)]
    rest = table.drop(columns=taken)
    subject = find_column(rest, SUBJECT, source, "dataset.subject_column", subject_column)
    rest = rest.drop(columns=[subject] if subject else [])
    file = find_column(rest, FILE, source, "a single column called file")
    if file and subject and heading(file).startswith("recording") and table[file].duplicated().any():
        file = None  # it counts each subject's recordings
    has = f"Its columns are {listed(table.columns, 20)}."
    if not (file or subject):
        raise UserError(
            f"{source} has no column called subject or file. {has} Name the one with the ids in "
            "dataset.subject_column, or add a header row."
        )
    if not label and need_labels:
        raise UserError(no_labels(rest.drop(columns=[file] if file else []), source))
    return file, subject, label


def _label_column(table: pd.DataFrame, source: str, given: str | None) -> str | None:
    reserved = reserved_columns()
    if given is not None:
        label = find_column(table, LABEL, source, "dataset.label_column", given)
        if reserved.needs_labels and str(label) in reserved:
            raise UserError(
                f"The column {label} of {source} gives the classes, so the run cannot also use it as a "
                "predictor, condition or covariate. Choose another column for one of the two."
            )
        return label
    free = table.drop(columns=[name for name in table if name in reserved])
    try:
        return find_column(free, LABEL, source, "dataset.label_column")
    except UserError:
        if reserved.needs_labels:
            raise
        return None  # The candidates stay covariates.


def could_be_classes(cells: pd.Series, subjects: pd.Series) -> bool:
    """Tell whether a column has a few values, and only one for each subject."""
    filled = cells.map(folded).loc[lambda cell: ~cell.isin(MISSING)]
    return 2 <= filled.nunique() <= _MOST_CODES and filled.groupby(subjects).nunique().max() == 1


def no_labels(table: pd.DataFrame, source: str) -> Problem:
    def holds_diagnoses(cells: pd.Series) -> bool:
        """A column of remarks may mention one too, but is mostly empty."""
        named = [cell for cell in map(str, cells) if len(cell.split()) <= 5 and is_diagnosis(cell)]
        return cells.nunique() <= 15 and len(set(named)) >= 2 and len(named) >= len(cells) / 3

    likely = [name for name, cells in table.items() if holds_diagnoses(cells)]
    return Problem(
        f"{source} has no column called label, diagnosis, group or class. "
        f"Beside the ids, it has {listed(table.columns, 20) or 'none'}. "
        "Name the one with the classes in dataset.label_column"
        + (f", such as {' or '.join(likely)}." if likely else "."),
        code="no_label_column",
        remedy={"dataset.label_column": likely[0]} if len(likely) == 1 else {},
    )
