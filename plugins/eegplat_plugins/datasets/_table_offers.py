"""The problems of a feature table, each with the options that would settle it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

import eegplat

ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")


def tables_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("[!.~]*") if file.suffix.lower() in ENDINGS)


def rows_are_parts(parts: Sequence[str], file: Path) -> eegplat.Problem:
    return eegplat.Problem(
        f"{file.name} has a row for each {' and each '.join(parts)}. These rows would count as windows of "
        "one recording, with their values mixed in one column. dataset.pivot gives each a column of its own. "
        "If they are windows, say so with dataset.pivot=[].",
        code="row_per_channel",
        fields={"columns": parts},
        remedy={"dataset.pivot": parts},
    )


def classes_in_sheets(read: str, others: Sequence[str], file: Path) -> eegplat.Problem:
    return eegplat.Problem(
        f"The sheet {read} of {file.name} gives no classes to tell apart, and the sheet {', '.join(others)} "
        "has the same columns. dataset.sheet takes several sheets. If no column gives the classes, their "
        "names do.",
        code="classes_in_sheets",
        remedy={"dataset.sheet": [read, *others]},
    )


def with_table_remedies(problems: Sequence[str], subjects: Collection[str]) -> list[str]:
    """A table of features names no files, so ids with several labels have remedies of their own.

    If only a few of the `subjects` have several labels, those are mistakes, and no option is offered.
    """
    mixed = [p for p in problems if isinstance(p, eegplat.Problem) and p.code == "several labels"]
    advice = (
        "Correct a mistake in the table. If they are states of one person, set dataset.labels_vary=true. If "
        "each class numbers its own people, set dataset.ids_per_class=true instead."
    )
    remedy = {}
    if len(mixed) > len(subjects) / 4:
        remedy = {f"dataset.{mixed[0].fields.get('likely', 'labels_vary')}": True}
    own = [
        eegplat.Problem(f"{p.fields.get('fault', p)} {advice}", about=p.about, code=p.code, remedy=remedy)
        for p in mixed
    ]
    return [*own, *(problem for problem in problems if getattr(problem, "code", "") != "several labels")]
