"""Doubts about labels: a column that only repeats another, and people in a sheet that was not read."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.id_matching import match_files, match_subjects
from eegplat.cohorts.label_table import find_roles, holds_diagnoses, read_label_table
from eegplat.cohorts.vocabulary import are_diagnoses, state_of
from eegplat.errors import UserError, listed
from eegplat.messages.notices import collecting, notice
from eegplat.messages.problems import Problem
from eegplat.recordings.table_sheets import SHEET
from eegplat.recordings.tables import LABEL
from eegplat.recordings.text import MISSING, folded, heading

if TYPE_CHECKING:
    import pandas as pd

#: Among fewer people, two columns may agree by chance.
_FEWEST = 8
_SEX = re.compile(
    r"(bio(logical)?)?(sex[eo]?|gender|geschlecht|genero|sesso)(mf|fm|code)?\d?\w?\d?\w?|(is)?(fe)?male"
)
_OF_THE_CLASS = re.compile(rf".*({'|'.join(' '.join(LABEL).split())}|diagnos|disorder).*|y|type")
_LEFT_OUT = re.compile(r"exclu|drop|reject|remov|withdr|discard|unused|pilot|\bold\b|\bbad\b", re.IGNORECASE)


def repeated_column(table: pd.DataFrame, label: str, labels: Mapping[Hashable, str], ids: str) -> str | None:
    """Find a covariate that divides the people just as their labels do; sex, if that is among them.

    Another column of the classes, such as `diagnosis` beside `label`, does not count.
    """
    rows = table.loc[list(labels)]
    if rows[ids].nunique() < _FEWEST or (count := len(set(labels.values()))) < 2:
        return None
    found = []
    for name, cells in rows.drop(columns=[label, ids, SHEET], errors="ignore").items():
        if (
            cells.nunique() > 3 * count + 2
            or _OF_THE_CLASS.fullmatch(heading(name))
            or holds_diagnoses(cells)
        ):
            continue
        pairs = [(labels[row], text) for row, cell in cells.items() if (text := folded(cell)) not in MISSING]
        values = {text for _, text in pairs}
        if len(pairs) >= 0.8 * len(rows) and len(set(pairs)) == len(values) == len(dict(pairs)) == count:
            found.append(name)
    return min(found, key=lambda name: not _is_sex(table[name]), default=None)


def doubt_label(
    table: pd.DataFrame, label: str, repeated: str, classes: Collection[str], source: str, *, may_stop: bool
) -> list[Problem]:
    """Say that the labels repeat a covariate. That stops a run if they were guessed and look wrong."""
    others = [name for name, cells in table.items() if name != label and holds_diagnoses(cells)]
    text = (
        f"The labels in the column {label} of {source} divide the people exactly as the column {repeated} "
        f"does, so the score would also be one for {repeated}."
    )
    if not may_stop or are_diagnoses(classes) or not (others or _is_sex(table[repeated])):
        notice(text, serious=True, code="label_repeats_covariate", fields={"covariate": repeated})
        return []
    advice = f" Name the column with the classes in dataset.label_column, even if it is {label}."
    remedy = {"dataset.label_column": others[0]} if len(others) == 1 else {}
    return [
        Problem(text + advice, code="label_repeats_covariate", fields={"covariate": repeated}, remedy=remedy)
    ]


def people_in_other_sheets(
    table: pd.DataFrame,
    unlabelled: Sequence[Entry],
    labelled: Sequence[Entry],
    named: Sequence[str | None],
    limits: tuple[int, float],
) -> tuple[list[str], int]:
    """Look for unlabelled recordings in the sheets that were not read.

    Args:
        table: What `read_table` gave.
        unlabelled: The recordings without a row.
        labelled: The others.
        named: The subject and label columns that the user named.
        limits: The most cells and megabytes.

    Returns:
        The sheets to read instead, and the number of recordings that they add.
    """
    found: dict[str, set[str]] = {}
    for sheet in table.attrs.get("other_sheets", []) if unlabelled else []:
        with suppress(UserError), collecting():
            other = read_label_table(Path(table.attrs["file"]), named, sheet, *limits)
            file, subject, _ = find_roles(other, sheet, named[0], None, need_labels=False)
            ids = {cell for cell in other[file or subject] if folded(cell) not in MISSING}
            matches = (match_files if file else match_subjects)(ids, [*unlabelled, *labelled])
            found[sheet] = {*matches.ids, *(name for _, names in matches.unclear for name in names)}
            # A sheet of other facts, such as a log of the sessions, would label nobody.
            if 2 * len(set(map(heading, other)) & set(map(heading, table))) <= min(
                table.shape[1], other.shape[1]
            ):
                del found[sheet]
    lacking = {entry.recording for entry in unlabelled}
    useful = {
        sheet: names for sheet, names in found.items() if names & lacking and not _LEFT_OUT.search(sheet)
    }
    added = lacking & set().union(*useful.values())
    everyone = added | {entry.recording for entry in labelled}
    whole = [sheet for sheet, names in useful.items() if names >= everyone and not are_diagnoses([sheet])]
    return whole[:1] or [*table.attrs.get("sheets", []), *useful], len(added)


def doubt_sheets(
    table: pd.DataFrame, sheets: Sequence[str], added: int, source: str, *, as_classes: bool, may_stop: bool
) -> list[Problem]:
    """Offer the sheets that hold unlabelled recordings and, with `as_classes`, their names as labels."""
    read = table.attrs["sheets"]
    text = (
        f"{added} recordings have no row in the sheet {listed(read)} of {source}, but their ids are in the "
        f"sheet {listed(name for name in sheets if name not in read)}."
    )
    remedy: dict[str, object] = {"dataset.sheet": sheets if len(sheets) > 1 else sheets[0]}
    if not may_stop:
        notice(f"{text} They are left out", serious=True, code="ids_in_other_sheet", remedy=remedy)
        return []
    text += " dataset.sheet takes one sheet or several"
    if as_classes and len(sheets) > 1:
        text += f", and dataset.label_column={SHEET} makes their names the classes"
        remedy["dataset.label_column"] = SHEET
    return [Problem(f"{text}.", code="ids_in_other_sheet", fields={"sheets": sheets}, remedy=remedy)]


def _is_sex(cells: pd.Series) -> bool:
    values = {text for text in map(folded, cells.unique()) if text not in MISSING}
    return bool(_SEX.fullmatch(heading(str(cells.name)))) or all(state_of(text) == "sex" for text in values)
