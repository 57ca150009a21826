"""The columns of a feature table that say whose a row is, or only number it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import eegplat

if TYPE_CHECKING:
    import pandas as pd

# The usual names of the columns that are not features, the first of which wins a doubt.
ROLES = {
    "subject": ("subject", "subjectid", "participantid", "participant", "patientid", "id"),
    "label": ("label", "diagnosis", "group", "class", "target"),
    "recording": ("recording", "file"),
    "window": ("window", "epoch"),
    "site": ("site",),
}
USUAL = tuple(name for names in ROLES.values() for name in names)
#: As `subject_column`, it says that each row is a different person.
EACH_ROW = "row"
COUNTERS = ("", "index", "level0", "no", "nr", "number", "row", "rownumber", "rowid")


def no_subjects(cells: pd.DataFrame, file: Path) -> eegplat.Problem:
    ids = [name for name in cells if re.search(r"sub(j|$)|participant|patient|person|[\W_]id$", name.lower())]
    column = next(iter(ids or [name for name in cells if plain(name) in COUNTERS]), EACH_ROW)
    return eegplat.Problem(
        f"{file} has no column subject. It begins with {', '.join(cells.columns[:8])}. Name the one that "
        "tells people apart in dataset.subject_column"
        + ("." if ids else f"; `{column}` will do only if no person has two rows, or the scores will leak."),
        remedy=[f"dataset.subject_column={column}"],
    )


def row_counters(numbers: pd.DataFrame) -> list[str]:
    """In a table that is sorted by class, a row's number gives its class away."""
    return [
        name
        for name in numbers.columns[(numbers.head(100) % 1 == 0).all()]
        if plain(name) in COUNTERS or (len(numbers) >= 10 and (np.diff(np.sort(numbers[name])) == 1).all())
    ]


def role_column(file: Path, columns: dict[str, str], role: str, names: tuple[str, ...]) -> str | None:
    found = [columns[name] for name in names if name in columns]
    if len(found) > 1 and names[0] not in columns:
        raise eegplat.UserError(
            f"{file} has the columns {', '.join(found)}. Choose one with dataset.{role}_column."
        )
    return found[0] if found else None


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
