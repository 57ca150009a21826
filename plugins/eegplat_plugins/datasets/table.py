"""A ready table of features."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Gt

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
COUNTERS = ("", "index", "level0", "no", "nr", "number", "row", "rownumber", "rowid")


@dataclass(frozen=True)
class Table(eegplat.TableDataset):
    """Features that are already computed: one row a window or a person, as `eegplat features` writes them.

    `path` is a CSV, Excel or Parquet file with a subject column; `subject_column`, `label_column` and
    `sheet` say where, if their names are unusual. Every other numeric column is a feature, except
    `recording`, `window`, `site` and those listed in `covariates`. `threshold` splits a score into low and
    high. `labels_vary` allows a subject several labels. `max_cells` and `max_archive_mb` limit the size.
    """

    path: Path
    sheet: str | None = None
    subject_column: str | None = None
    label_column: str | None = None
    covariates: tuple[str, ...] = ()
    threshold: float | None = None
    positive: str | None = None
    labels_vary: bool = False
    max_cells: Annotated[int, Gt(0)] = 200_000_000
    max_archive_mb: Annotated[float, Gt(0)] = 4000.0

    listing_options = ("path", "threshold", "positive")

    def cohort(self) -> eegplat.Cohort:
        about, _ = self._own
        people = about.drop_duplicates([name for name in ("file", "subject", "label") if name in about])
        files = (Path(self.path).expanduser(),)
        cohort = eegplat.read_labels(
            people,
            [eegplat.Entry("", recording, files=files) for recording in people["file"].unique()],
            subject_column="subject",
            label_column="label" if "label" in about else None,
            threshold=self.threshold,
            positive=self.positive,
            need_labels=False,
            source=files[0].name,
        )
        return replace(cohort, title=files[0].stem, labels_vary=self.labels_vary)

    def table(self, file: Path | None = None) -> pd.DataFrame:
        return (self._own if file is None else self._read(Path(file), is_cohort=False))[1]

    @cached_property
    def _own(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._read(Path(self.path), is_cohort=True)

    def _read(self, file: Path, *, is_cohort: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What the rows say of people and recordings, and their features. A file to predict needs no ids."""
        given = {"subject": self.subject_column, "label": self.label_column}
        usual = [name for names in ROLES.values() for name in names]
        cells = eegplat.read_table(
            file,
            expected=[*usual, *filter(None, given.values()), *self.covariates],
            sheet=self.sheet if is_cohort else None,
            numeric=True,
            max_cells=self.max_cells,
            max_archive_mb=self.max_archive_mb,
        )
        columns = {_plain(name): name for name in reversed(cells.columns)}
        roles = {
            role: column
            for role, names in ROLES.items()
            if (column := _column(file, columns, role, (_plain(own),) if (own := given.get(role)) else names))
        }
        if "label" in roles and (cells[roles["label"]] == "").all():
            cells = cells.drop(columns=roles.pop("label"))
        needed = [self.subject_column or "subject"] * ("subject" not in roles)
        needed += [
            name for name in (self.label_column, *self.covariates) if name and _plain(name) not in columns
        ]
        if needed and is_cohort:
            raise eegplat.UserError(
                f"{file} has no column {', '.join(needed)}. It begins with {', '.join(cells.columns[:8])}. "
                "Check dataset.subject_column, dataset.label_column and dataset.covariates."
            )
        if is_cohort:
            cells = _without_counters(cells, file)
        features = cells.select_dtypes(float)
        if features.empty:
            raise eegplat.UserError(f"{file} has no column of numbers to use as a feature.")
        others = [name for name in cells if name not in features and name not in roles.values()]
        if unasked := [name for name in others if _plain(name) not in map(_plain, self.covariates)]:
            eegplat.notice(
                f"These columns of {file.name} are covariates, not features: {', '.join(unasked)}."
            )

        ids = {role: cells[name] for role, name in roles.items() if role in ("subject", "label", "site")}
        about = cells[[name for name in others if _plain(name) not in usual]].assign(**ids)
        about["file"] = self._recordings(cells, roles)
        if is_cohort and (blank := about["subject"] == "").any():
            raise eegplat.UserError(
                f"Row {blank.idxmax()} of {file} names no subject. Fill it in, or remove it."
            )
        features = features.where(np.isfinite(features))
        return about, features.set_axis(about["file"].tolist()).rename_axis("recording")

    def _recordings(self, cells: pd.DataFrame, roles: dict[str, str]) -> pd.Series:
        """An id for each row's recording, unique across subjects."""
        if "subject" not in roles and "recording" not in roles:
            return "row " + cells.index.to_series().astype(str)
        if "subject" not in roles:
            return cells[roles["recording"]]
        subjects = cells[roles["subject"]]
        if "recording" in roles:
            recordings = cells[roles["recording"]]
            is_unique = (recordings != "").all() and subjects.groupby(recordings).nunique().max() == 1
            return recordings if is_unique else subjects + "/" + recordings
        return subjects + "/" + cells[roles["label"]] if self.labels_vary and "label" in roles else subjects


def _without_counters(cells: pd.DataFrame, file: Path) -> pd.DataFrame:
    """In a table that is sorted by class, a row's number gives its class away."""
    numbers = cells.select_dtypes(float)
    first = numbers.head(100)
    counters = [
        name
        for name in numbers.columns[(first % 1 == 0).all()]
        if _plain(name) in COUNTERS or (len(numbers) >= 10 and (np.diff(np.sort(numbers[name])) == 1).all())
    ]
    if counters:
        eegplat.notice(f"Left out of {file.name}, because they only number the rows: {', '.join(counters)}.")
    return cells.drop(columns=counters)


def _column(file: Path, columns: dict[str, str], role: str, names: tuple[str, ...]) -> str | None:
    found = [columns[name] for name in names if name in columns]
    if len(found) > 1 and names[0] not in columns:
        raise eegplat.UserError(
            f"{file} has the columns {', '.join(found)}. Choose one with dataset.{role}_column."
        )
    return found[0] if found else None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
