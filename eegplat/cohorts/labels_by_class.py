"""Labelling a cohort in which an id names a person only together with a class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.labelling import read_labels
from eegplat.cohorts.subjects import IN_NO_FOLDER
from eegplat.errors import UserError, listed
from eegplat.recordings.text import folded

if TYPE_CHECKING:
    import pandas as pd


def with_class_in_id(entries: Sequence[Entry]) -> list[Entry]:
    return [replace(e, subject=f"{e.label}/{e.subject}") if e.subject and e.label else e for e in entries]


def _without_origin(rows: pd.DataFrame) -> pd.DataFrame:
    """A part of a table says nothing about who is missing from it."""
    rows.attrs = {}
    return rows


def read_labels_by_class(
    table: pd.DataFrame, entries: Sequence[Entry], source: str, *, ids_per_class: bool, **options: Any
) -> Cohort:
    """Each class of the entries, as their paths give it, meets only its own rows.

    Without `ids_per_class`, an id in two classes is one person in two states.
    """
    classes = sorted({folded(entry.label) for entry in entries if entry.label})
    column = next((cells for _, cells in table.items() if set(classes) <= set(map(folded, cells))), None)
    if column is None or not classes:
        raise UserError(
            f"An id in {source} finds its row only together with a class, so "
            f"one of its columns must hold the classes of the paths ({listed(classes) or 'there are none'}). "
            "Spell them alike, or name each file in a column called file."
        )
    parts = [
        read_labels(
            table[column.map(folded) == name].pipe(_without_origin),
            [entry for entry in entries if folded(entry.label or "") == name],
            source=source,
            **options,
        )
        for name in classes
    ]
    ids = {e.recording: e for part in parts for e in part.entries}
    excluded = {entry.recording: IN_NO_FOLDER for entry in entries if not entry.label}
    return Cohort(
        [
            replace(found, subject=f"{entry.label}/{found.subject}") if ids_per_class else found
            for entry in entries
            if (found := ids.get(entry.recording))
        ],
        positive=parts[0].positive,
        excluded=excluded | {name: reason for part in parts for name, reason in part.excluded.items()},
        problems=[problem for part in parts for problem in part.problems],
        label_problems=[problem for part in parts for problem in part.label_problems],
        label_source=parts[0].label_source,
    )
