"""Reading a feature table's file into its features, and what it says about each row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets import _table_offers as offers
from eegplat_plugins.datasets._options import Choice, Missing, Sheets
from eegplat_plugins.datasets._table_columns import (
    AUTO,
    EACH_ROW,
    ROLES,
    USUAL,
    fits_pattern,
    is_about_people,
    named_features,
    no_subjects,
    plain,
    recognised_features,
    role_column,
    row_counters,
)
from eegplat_plugins.datasets._table_rows import (
    SHEET,
    announce_mixed_rows,
    as_text,
    from_several_sheets,
    numbers_parts,
    parted_by,
    parts_in_rows,
    pivoted,
    recording_ids,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class _Content:
    """What a cohort's file holds.

    Attributes:
        about: Each row's `subject`, its recording (under `file`), its label and its covariates, as text.
        label: The column of `about` that holds the labels, if there is one.
        unasked: The covariates that the user did not name. `numeric` are those among them that hold numbers.
        listing: The title, the recordings of which `where` keeps no row, and the problems of the rows.
        columns: The names of all the file's columns.
        sheets: The sheets that were read, and `other_sheets` those that were not.
        reserved: What the run had reserved when the file was read.
    """

    about: pd.DataFrame
    label: str | None
    features: pd.DataFrame
    unasked: list[str]
    numeric: list[str]
    listing: eegplat.Cohort
    columns: list[str]
    other_sheets: list[str]
    sheets: list[str]
    reserved: object


@dataclass(frozen=True)
class TableFile(Choice, eegplat.TableDataset):
    """The options of `dataset=table`, and the reading of its file."""

    path: Path
    sheet: Sheets = None
    subject_column: str | None = None
    label_column: str | None = None
    covariates: tuple[str, ...] = ()
    threshold: float | None = None
    positive: str | None = None
    labels_vary: bool = False
    max_cells: Annotated[int, Gt(0)] = 200_000_000
    max_archive_mb: Annotated[float, Gt(0)] = 4000.0
    features: tuple[str, ...] = (AUTO,)
    ids_per_class: bool = False
    labels: Path | None = None
    pivot: tuple[str, ...] | None = None
    missing: Missing = field(default=None, hash=False)

    def table(self, file: Path | None = None) -> pd.DataFrame:
        """A file to predict needs no ids, and gives all its numbers: the model knows which it needs."""
        if file is None:
            return self._own.features
        cells = self._cells(file := Path(file), None)
        roles, recordings = self._new_ids(cells, file)
        taken = [name for name in cells.select_dtypes(float) if name not in self._parts(cells, file)]
        return self._features(cells, taken, roles, recordings, file)

    def covariates_in(self, file: Path, names: Sequence[str]) -> pd.DataFrame:
        """Get those of these columns that a file to predict has, with a row for each row of `table(file)`."""
        cells = self._cells(file := Path(file), None, names)
        columns = {plain(name): name for name in reversed(cells.columns)}
        found = cells[[]].assign(
            **{name: cells[columns[plain(name)]] for name in names if plain(name) in columns}
        )
        found, rows = found.replace("", None), self.table(file).index
        if not self.pivot:
            return found.set_axis(rows)
        return found.groupby(self._new_ids(cells, file)[1]).first().loc[rows]

    def _new_ids(self, cells: pd.DataFrame, file: Path) -> tuple[dict[str, str], pd.Series]:
        """Find a new file's roles, and each row's recording. Channels with no id are one person's."""
        roles = self._roles(cells, file)
        recordings = recording_ids(cells, roles, self.labels_vary)
        is_one = self.pivot and not {"subject", "recording"} & set(roles)
        return roles, recordings.map(lambda _: file.stem) if is_one else recordings

    @property
    def _file(self) -> Path:
        """A folder stands for the one table in it."""
        if not (path := Path(self.path).expanduser()).is_dir():
            return path
        tables = [file for file in offers.tables_in(path) if not (self.labels and file.samefile(self.labels))]
        if len(tables) != 1:
            held = ", ".join(file.name for file in tables[:8]) or "no table"
            raise eegplat.UserError(f"The folder {path} holds {held}. Name one table in dataset.path.")
        return tables[0]

    @cached_property
    def _own(self) -> _Content:
        file, reserved = self._file, eegplat.reserved_columns()
        cells = self._cells(file, self.sheet)
        sheets, other_sheets = (cells.attrs.get(key, []) for key in ("sheets", "other_sheets"))
        if self.subject_column == EACH_ROW and EACH_ROW not in map(plain, cells):
            cells = cells.assign(**{EACH_ROW: "row " + cells.index.astype(str)})
        roles = self._roles(cells, file)
        self._check_columns(cells, roles, file)
        if len(sheets) > 1:
            cells = from_several_sheets(cells, roles["subject"], file)
        if "label" in roles and (cells[roles["label"]] == "").all():
            cells = cells.drop(columns=roles.pop("label"))
        has_sheets = len(sheets) > 1 and SHEET in cells
        if has_sheets and not self.labels and reserved.needs_labels and SHEET not in reserved:
            roles.setdefault("label", SHEET)
        cells, taken = self._with_features(cells, roles["subject"], file)
        others = [name for name in cells if name not in {*taken, *roles.values()}]
        numeric = list(cells[others].select_dtypes(float))
        cells = cells.assign(
            **{name: as_text(cells[name]) for name in numeric},
            **{roles["subject"]: self._subjects(cells, roles, file)},
        )
        apart = [name for name in others if name in reserved or (has_sheets and name == SHEET)]
        recordings = parted_by(recording_ids(cells, roles, self.labels_vary), cells[apart])
        listing = eegplat.Cohort([], title=file.stem)
        if self.where:
            kept, title = self._rows_where(cells.drop(columns=taken), file.stem)
            reason = eegplat.Problem("dataset.where asks for other rows", code="other_rows")
            excluded = dict.fromkeys(recordings[~recordings.isin(recordings[kept])], reason)
            cells, recordings, listing = (
                cells[kept],
                recordings[kept],
                replace(listing, title=title, excluded=excluded),
            )
        parts = self._parts(cells, file)
        ids = [name for role, name in roles.items() if role == "site" and name not in parts]
        if self.pivot is None and (found := parts_in_rows(cells[[*others, *ids]], recordings)):
            listing = replace(listing, problems=[offers.rows_are_parts(found, file)])
        elif self.pivot is None:
            announce_mixed_rows(cells[[name for name in others if name not in numeric]], recordings, file)
        others = [name for name in others if name not in parts]
        unasked = [n for n in others if plain(n) not in map(plain, self.covariates) and n not in reserved]
        label = roles.get("label")
        shown = [n for n in others if plain(n) not in USUAL or plain(n) in ROLES["label"] or n in reserved]
        about = cells[list(dict.fromkeys([*shown, *ids, *filter(None, [label])]))]
        return _Content(
            about=about.assign(subject=cells[roles["subject"]], file=recordings),
            label=label,
            features=self._features(cells, taken, roles, recordings, file),
            unasked=unasked,
            numeric=[name for name in numeric if name in unasked],
            listing=listing,
            columns=list(cells),
            sheets=sheets,
            other_sheets=other_sheets,
            reserved=reserved,
        )

    def _cells(self, file: Path, sheet: Sheets, covariates: Sequence[str] = ()) -> pd.DataFrame:
        reserved = eegplat.reserved_columns()

        def is_no_feature(name: str) -> bool:
            is_named = any(fits_pattern(name, wanted) for wanted in self.features if wanted != AUTO)
            return (
                name in reserved
                or plain(name) in map(plain, covariates)
                or not (is_named or (AUTO in self.features and not is_about_people(name)))
            )

        named = [
            *filter(None, (self.subject_column, self.label_column)),
            *self.covariates,
            *(self.pivot or ()),
        ]
        return eegplat.read_table(
            file,
            expected=[*USUAL, *named, SHEET],
            sheet=sheet,
            numeric=True,
            may_be_text=is_no_feature,
            missing=self.missing,
            max_cells=self.max_cells,
            max_archive_mb=self.max_archive_mb,
        )

    def _roles(self, cells: pd.DataFrame, file: Path) -> dict[str, str]:
        """Find the column of each role that has one."""
        given = {"subject": self.subject_column, "label": self.label_column}
        reserved = eegplat.reserved_columns()
        columns = {plain(name): name for name in reversed(cells.columns)}
        roles = {}
        for role, names in ROLES.items():
            own = given.get(role)
            if own and not (role == "subject" and self.labels and plain(own) not in columns):
                names = (plain(own),)
            elif role == "label":
                # A run that needs no classes leaves it to `read_labels` whether a column holds any.
                names = tuple(name for name in names if name not in reserved and reserved.needs_labels)
            if column := role_column(file, columns, role, names):
                roles[role] = column
        return roles

    def _check_columns(self, cells: pd.DataFrame, roles: dict[str, str], file: Path) -> None:
        if "subject" not in roles and (not self.subject_column or self.labels):
            raise eegplat.UserError(no_subjects(cells, file))
        named = self.covariates if self.labels else (self.subject_column, self.label_column, *self.covariates)
        if needed := [name for name in named if name and plain(name) not in map(plain, cells)]:
            raise eegplat.UserError(
                f"{file} has no column {', '.join(needed)}. It begins with {', '.join(cells.columns[:8])}. "
                "Check dataset.subject_column, dataset.label_column and dataset.covariates."
            )

    def _parts(self, cells: pd.DataFrame, file: Path) -> list[str]:
        """Find the columns of `pivot`."""
        columns = {plain(name): name for name in reversed(cells.columns)}
        if absent := [name for name in self.pivot or () if plain(name) not in columns]:
            raise eegplat.UserError(
                f"{file} has no column {', '.join(absent)}, which dataset.pivot names. It begins with "
                f"{', '.join(cells.columns[:8])}."
            )
        return [columns[plain(name)] for name in self.pivot or ()]

    def _with_features(self, cells: pd.DataFrame, subject: str, file: Path) -> tuple[pd.DataFrame, list[str]]:
        """Get the table without the columns that only number its rows, and the names of its features."""
        numbers, reserved = cells.select_dtypes(float), eegplat.reserved_columns()
        named = named_features(cells, [name for name in self.features if name != AUTO], file)
        taken = {name for name in named if name not in reserved}
        counters = [name for name in row_counters(numbers) if name not in taken and name not in reserved]
        if counters:
            eegplat.notice(
                f"Left out of {file.name}, because they only number the rows: {', '.join(counters)}.",
                code="row_counters",
                fields={"file": file.name},
            )
        if AUTO in self.features:
            in_use = [name for name in numbers if plain(name) in map(plain, self.where) or name in reserved]
            in_use += [name for name in numbers if numbers_parts(numbers[name])]
            taken |= recognised_features(numbers.drop(columns=[*counters, *in_use]), cells[subject])
        return cells.drop(columns=counters), [name for name in numbers if name in taken]

    def _features(
        self, cells: pd.DataFrame, taken: list[str], roles: dict[str, str], recordings: pd.Series, file: Path
    ) -> pd.DataFrame:
        if not taken:
            raise eegplat.UserError(
                f"{file} has no column of numbers to use as a feature. dataset.features names some."
            )
        features = cells[taken].where(np.isfinite(cells[taken]))
        if not self.pivot:
            return features.set_axis(recordings.tolist()).rename_axis("recording")
        keys = [recordings, *(cells[name] for role, name in roles.items() if role == "window")]
        return pivoted(features, cells[self._parts(cells, file)], keys).rename_axis("recording")

    def _rows_where(self, covariates: pd.DataFrame, title: str) -> tuple[np.ndarray, str | None]:
        """Find the rows to keep, and the cohort's title. A subject's rows may differ, as in their `eyes`."""
        own = set(map(plain, covariates))
        where = {name: values for name, values in self.where.items() if plain(name) in own or not self.labels}
        asked = [name for name in covariates if plain(name) in map(plain, where)]
        shown = covariates[asked if len(asked) >= len(where) else covariates.columns]
        entries = [
            eegplat.Entry(
                "", str(row), covariates={name: cell for name, cell in zip(shown, cells, strict=True) if cell}
            )
            for row, cells in enumerate(shown.to_numpy())
        ]
        found = eegplat.Layout(where=where).select(eegplat.Cohort(entries, title=title))
        return np.isin(np.arange(len(shown)), [int(entry.recording) for entry in found.entries]), found.title

    def _subjects(self, cells: pd.DataFrame, roles: dict[str, str], file: Path) -> pd.Series:
        subjects = cells[roles["subject"]]
        if (blank := subjects == "").any():
            raise eegplat.UserError(
                f"Row {blank.idxmax()} of {file} names no subject. Fill it in, or remove it."
            )
        if not self.ids_per_class:
            return subjects
        if "label" not in roles or self.threshold is not None:
            raise eegplat.UserError(
                "dataset.ids_per_class needs a column of classes in dataset.label_column."
            )
        return cells[roles["label"]].str.casefold() + "/" + subjects
