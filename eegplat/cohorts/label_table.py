"""Reading a label table, and finding its columns of ids, classes and covariates."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eegplat.cohorts.reserved import reserved_columns
from eegplat.cohorts.vocabulary import is_diagnosis
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.problems import Problem
from eegplat.recordings.table_sheets import Sheets
from eegplat.recordings.tables import FILE, LABEL, ROLE_NAMES, SUBJECT, read_table
from eegplat.recordings.text import MISSING, folded, heading

if TYPE_CHECKING:
    import pandas as pd

#: A column of more numbers than this is a score, and no set of codes for classes.
MOST_CODES = 10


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


def read_label_table(
    file: Path, named: Iterable[str | None], sheet: Sheets, max_cells: int, max_archive_mb: float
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
    spare = [name for name in rest if name != file and name not in reserved]
    if not label and len(table.columns) == 2 and spare and holds_diagnoses(table[spare[0]]):
        label = spare[0]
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
    return 2 <= filled.nunique() <= MOST_CODES and filled.groupby(subjects).nunique().max() == 1


def holds_diagnoses(cells: pd.Series) -> bool:
    """Tell whether a column names groups of people. Remarks may mention some, but are mostly empty."""
    if (counts := cells.value_counts()).size > 15:
        return False
    named = counts[[len(cell.split()) <= 5 and is_diagnosis(cell) for cell in map(str, counts.index)]]
    return len(named) >= 2 and named.sum() >= len(cells) / 3


def no_labels(table: pd.DataFrame, source: str) -> Problem:
    likely = [name for name, cells in table.items() if holds_diagnoses(cells)]
    likely = likely or [
        name
        for name in table
        if re.search("label|diagnos", heading(name)) and 2 <= table[name].nunique() <= MOST_CODES
    ]
    return Problem(
        f"{source} has no column called label, diagnosis, group or class. "
        f"Beside the ids, it has {listed(table.columns, 20) or 'none'}. "
        "Name the one with the classes in dataset.label_column"
        + (f", such as {' or '.join(likely)}." if likely else "."),
        code="no_label_column",
        remedy={"dataset.label_column": likely[0]} if len(likely) == 1 else {},
    )
