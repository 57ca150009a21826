"""A label table as a guide to a layout: its ids and classes show where the paths hold them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegplat.cohorts import vocabulary
from eegplat.cohorts.id_matching import by_number, lookup, tokens
from eegplat.cohorts.inference.path_fields import Field, PathFields, strays_among
from eegplat.cohorts.inference.proposals import UnclearLayout, unclear_layout
from eegplat.cohorts.label_table import find_roles, read_label_table
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB
from eegplat.recordings.tables import MAX_CELLS
from eegplat.recordings.text import folded

if TYPE_CHECKING:
    import pandas as pd

# The kinds of problem that another reading of the paths may settle.
_OF_MATCHING = ("several labels", "unclear id", "no id fits")


@dataclass(frozen=True, eq=False)
class LabelTable:
    """`source` is what messages call it."""

    cells: pd.DataFrame
    source: str
    file_column: str | None
    subject_column: str | None
    label_column: str | None

    @classmethod
    def read(cls, file: Path, options: Mapping[str, Any]) -> LabelTable:
        """`options` are those of `read_labels`."""
        named = options.get("subject_column"), options.get("label_column")
        limit = options.get("max_archive_mb", MAX_ARCHIVE_MB)
        cells = read_label_table(file, named, options.get("sheet"), MAX_CELLS, limit)
        return cls(cells, file.name, *find_roles(cells, file.name, *named, need_labels=False))

    @property
    def repeats_ids(self) -> bool:
        """Whether it has the same id in several classes."""
        if not (self.subject_column and self.label_column):
            return False
        rows = self.cells[[self.subject_column, self.label_column]].map(folded)
        return bool(rows[(rows != "").all(axis=1)].drop_duplicates()[self.subject_column].duplicated().any())

    def with_offer(
        self, problems: Sequence[str], recordings: Sequence[str], tried: str | None
    ) -> Sequence[str]:
        """The problems, with one in place of those about the layout. It offers a pattern not yet `tried`."""
        unclear = [
            p for p in problems if isinstance(p, UnclearLayout) or getattr(p, "code", "") in _OF_MATCHING
        ]
        if not unclear or self.file_column or not self.subject_column:
            return problems
        classes = set(self.cells[self.label_column]) if self.repeats_ids else ()
        if not (reading := _reading(recordings, set(self.cells[self.subject_column]) - {""}, classes)):
            return problems
        if classes:
            offered = unclear_layout(f"{self.source} has the same ids in several classes.", *reading)
        elif isinstance(first := unclear[0], UnclearLayout):
            offered = unclear_layout(first.reason, *reading, first.otherwise)
        else:
            offered = unclear_layout(first, *reading)
        if offered.options in ({}, {"dataset.pattern": tried}):
            return problems
        return [offered, *(problem for problem in problems if problem not in unclear)]


def _reading(
    recordings: Sequence[str], ids: Collection[str], classes: Collection[str]
) -> tuple[PathFields, dict[str, Field | None]] | None:
    """The paths, and their fields that hold these ids, these classes (if any are given) and the channels."""
    same_words, same_number = lookup(ids, tokens), by_number(ids)

    def agreement(field: Field) -> float:
        found = [same_words(value) or same_number(value) for value in set(field.values)]
        matched = set().union(*found)
        is_enough = len(matched) >= 2 and sum(map(bool, found)) >= len(found) / 2
        return len(matched) / (len(ids) + found.count(set())) if is_enough else 0

    strays = strays_among(recordings)
    usual = [path for path in recordings if path not in strays]
    candidates = [
        (agreement(field), field.role == "subject", field.cue in vocabulary.PERSON_INITIALS, paths, field)
        for paths in (PathFields(usual, by_word=by_word, strays=sorted(strays)) for by_word in (False, True))
        for field in paths.fields
        if field.role in ("", "subject")
    ]
    if not any(score for score, *_ in candidates):
        return None
    *_, paths, person = max(candidates, key=lambda candidate: candidate[:3])
    names = set(map(folded, classes))
    label = next((f for f in paths.fields if f is not person and set(map(folded, f.values)) <= names), None)
    if classes and not label:
        return None
    return paths, {"subject": person, "label": label, "channel": paths.with_role("channel")}
