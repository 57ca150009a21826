"""A ready table of features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets._options import Choice
from eegplat_plugins.datasets._table_columns import (
    AUTO,
    EACH_ROW,
    ROLES,
    USUAL,
    is_about_people,
    named_features,
    no_subjects,
    plain,
    recognised_features,
    role_column,
    row_counters,
)

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")


@dataclass(frozen=True, kw_only=True, eq=False)
class _Content:
    """What a file holds, row by row.

    about     The subject, label, recording (under `file`) and covariates, as text.
    unasked   The covariates that the user did not name; `numeric` are those among them that hold numbers.
    excluded  The recordings of which `where` keeps no row.
    """

    about: pd.DataFrame
    features: pd.DataFrame
    unasked: list[str]
    numeric: list[str]
    title: str | None
    excluded: dict[str, str]
    reserved: object
    label: str | None


@dataclass(frozen=True)
class Table(Choice, eegplat.TableDataset):
    """Features that are already computed: one row a window or a person, as `eegplat features` writes them.

    `path` is a CSV, Excel or Parquet file with a subject column; `subject_column`, `label_column` and `sheet`
    say where, if their names are unusual; `subject_column=row` makes each row a person. Columns of EEG
    measures are the features; age, scores and the like are covariates, as are those in `covariates`.
    `features` names them instead, with * for any text and `auto` for the default ones: [auto,age].
    `threshold` splits a score into low and high. `classes` keeps or merges classes, and `where` keeps rows by
    covariate. `labels_vary` allows a subject several labels, and `ids_per_class` says that each class numbers
    its own people. `max_cells` and `max_archive_mb` limit the size.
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
    features: tuple[str, ...] = (AUTO,)
    ids_per_class: bool = False

    listing_options = ("path", "threshold", "positive", "classes")

    def cohort(self) -> eegplat.Cohort:
        if self._own.reserved != eegplat.reserved_columns():
            del self.__dict__["_own"]
        about = self._own.about
        people = about.drop_duplicates([name for name in ("file", "subject", "label") if name in about])
        files = (self._file,)
        cohort = eegplat.read_labels(
            people,
            [eegplat.Entry("", recording, files=files) for recording in people["file"].unique()],
            subject_column="subject",
            label_column="label" if self._own.label else None,
            threshold=self.threshold,
            positive=self.positive,
            need_labels=False,
            source=files[0].name,
        )
        cohort = replace(
            cohort,
            title=self._own.title,
            label_source=cohort.label_source.replace(
                "column label of", f"column {self._own.label or 'label'} of", 1
            ),
            labels_vary=self.labels_vary,
            problems=cohort.problems if self.labels_vary else _with_table_remedies(cohort.problems),
            excluded=self._own.excluded | dict(cohort.excluded),
        )
        taken = list(self._own.features)
        shown = ", ".join(taken if len(taken) <= 8 else [*taken[:3], "...", *taken[-2:]])
        eegplat.notice(
            f"The {len(taken)} features of {files[0].name} are the columns {shown}",
            code="table_features",
            fields={"file": files[0].name},
        )
        if others := self._own.unasked:
            eegplat.notice(
                f"These columns of {files[0].name} are covariates, not features: {', '.join(others)}."
                + "".join(
                    f" dataset.features=[auto,{name}] would add one." for name in self._own.numeric[:1]
                ),
                code="table_covariates",
                fields={"file": files[0].name},
            )
        return eegplat.Layout(classes=self.classes).select(cohort)

    def table(self, file: Path | None = None) -> pd.DataFrame:
        return (self._own if file is None else self._read(Path(file), is_cohort=False)).features

    @cached_property
    def _own(self) -> _Content:
        return self._read(self._file, is_cohort=True)

    @property
    def _file(self) -> Path:
        """A folder stands for the one table in it."""
        if not (path := Path(self.path).expanduser()).is_dir():
            return path
        tables = sorted(file for file in path.glob("[!.~]*") if file.suffix.lower() in ENDINGS)
        if len(tables) != 1:
            held = ", ".join(file.name for file in tables[:8]) or "no table"
            raise eegplat.UserError(f"The folder {path} holds {held}. Name one table in dataset.path.")
        return tables[0]

    def _read(self, file: Path, *, is_cohort: bool) -> _Content:
        """A file to predict needs no ids, and gives all its numbers: the model knows which it needs."""
        reserved = eegplat.reserved_columns()
        cells = eegplat.read_table(
            file,
            expected=[*USUAL, *filter(None, (self.subject_column, self.label_column)), *self.covariates],
            sheet=self.sheet if is_cohort else None,
            numeric=True,
            may_be_text=lambda name: is_about_people(name) or name in reserved,
            max_cells=self.max_cells,
            max_archive_mb=self.max_archive_mb,
        )
        if is_cohort and self.subject_column == EACH_ROW and EACH_ROW not in map(plain, cells):
            cells = cells.assign(**{EACH_ROW: "row " + cells.index.astype(str)})
        roles = self._roles(cells, file, is_cohort=is_cohort)
        if "label" in roles and (cells[roles["label"]] == "").all():
            cells = cells.drop(columns=roles.pop("label"))
        taken = list(cells.select_dtypes(float))
        if is_cohort:
            cells, taken = self._with_features(cells, roles["subject"], file)
        if not taken:
            raise eegplat.UserError(
                f"{file} has no column of numbers to use as a feature. dataset.features names some."
            )
        used = {*taken, *(name for role, name in roles.items() if role != "label" or name not in reserved)}
        others = [name for name in cells if name not in used]
        unasked = [n for n in others if plain(n) not in map(plain, self.covariates) and n not in reserved]
        numeric = list(cells[unasked].select_dtypes(float))
        about = cells[others].assign(
            **{name: _as_text(cells[name]) for name in cells[others].select_dtypes(float)}
        )
        if is_cohort:
            cells = cells.assign(**{roles["subject"]: self._subjects(cells, roles, file)})
        title: str | None = file.stem
        recordings, excluded = self._recordings(cells, roles), {}
        # Rows that differ in a condition, or in the target, are different recordings.
        for name in (name for name in others if name in reserved):
            if about[name].groupby(recordings).nunique().max() > 1:
                recordings = recordings + "/" + about[name]
        if is_cohort and self.where:
            kept, title = self._rows_where(about.join(cells[list(roles.values())]), file.stem)
            excluded = dict.fromkeys(
                recordings[~recordings.isin(recordings[kept])], "dataset.where asks for other rows"
            )
            cells, about, recordings = cells[kept], about[kept], recordings[kept]
        ids = {role: cells[name] for role, name in roles.items() if role in ("subject", "label", "site")}
        spare = set(USUAL) if "label" in roles else set(USUAL) - set(ROLES["label"])
        about = about[[n for n in others if plain(n) not in spare or n in reserved]].assign(
            **ids, file=recordings
        )
        features = cells[taken].where(np.isfinite(cells[taken]))
        return _Content(
            about=about,
            features=features.set_axis(recordings.tolist()).rename_axis("recording"),
            unasked=unasked,
            numeric=numeric,
            title=title,
            excluded=excluded,
            reserved=reserved,
            label=roles.get("label"),
        )

    def _roles(self, cells: pd.DataFrame, file: Path, *, is_cohort: bool) -> dict[str, str]:
        """The column of each role that has one."""
        given = {"subject": self.subject_column, "label": self.label_column}
        reserved = eegplat.reserved_columns()
        columns = {plain(name): name for name in reversed(cells.columns)}
        roles = {}
        for role, usual in ROLES.items():
            names = (plain(own),) if (own := given.get(role)) else usual
            if role == "label" and not own:
                # A run that needs no classes leaves it to `read_labels` whether a column holds any.
                names = tuple(name for name in names if name not in reserved and reserved.needs_labels)
            if column := role_column(file, columns, role, names):
                roles[role] = column
        if is_cohort and "subject" not in roles and not self.subject_column:
            raise eegplat.UserError(no_subjects(cells, file))
        named = (self.subject_column, self.label_column, *self.covariates)
        needed = [name for name in named if name and plain(name) not in columns]
        if needed and is_cohort:
            raise eegplat.UserError(
                f"{file} has no column {', '.join(needed)}. It begins with {', '.join(cells.columns[:8])}. "
                "Check dataset.subject_column, dataset.label_column and dataset.covariates."
            )
        return roles

    def _with_features(self, cells: pd.DataFrame, subject: str, file: Path) -> tuple[pd.DataFrame, list[str]]:
        """The table without the columns that only number its rows, and the names of its features."""
        numbers = cells.select_dtypes(float)
        taken = named_features(cells, [name for name in self.features if name != AUTO], file)
        reserved = eegplat.reserved_columns()
        taken = {name for name in taken if name not in reserved}
        counters = [name for name in row_counters(numbers) if name not in taken and name not in reserved]
        if counters:
            eegplat.notice(
                f"Left out of {file.name}, because they only number the rows: {', '.join(counters)}.",
                code="row_counters",
                fields={"file": file.name},
            )
        if AUTO in self.features:
            chosen_by = [
                name for name in numbers if plain(name) in map(plain, self.where) or name in reserved
            ]
            taken |= recognised_features(numbers.drop(columns=[*counters, *chosen_by]), cells[subject])
        return cells.drop(columns=counters), [name for name in numbers if name in taken]

    def _rows_where(self, covariates: pd.DataFrame, title: str) -> tuple[np.ndarray, str | None]:
        """Which rows to keep, and the cohort's title. A subject's rows may differ, as in their `eyes`."""
        asked = [name for name in covariates if plain(name) in map(plain, self.where)]
        shown = covariates[asked if len(asked) >= len(self.where) else covariates.columns]
        entries = [
            eegplat.Entry("", str(row), covariates={name: cell for name, cell in cells.items() if cell})
            for row, cells in shown.to_dict("index").items()
        ]
        found = eegplat.Layout(where=self.where).select(eegplat.Cohort(entries, title=title))
        return covariates.index.isin([int(entry.recording) for entry in found.entries]), found.title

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


def _with_table_remedies(problems: Sequence[str]) -> list[str]:
    """A table of features names no files, so ids with several labels have remedies of their own."""
    mixed = [p for p in problems if isinstance(p, eegplat.Problem) and p.code == "several labels"]
    advice = (
        "If they are states of one person, set dataset.labels_vary=true. If each class numbers its own "
        "people, set dataset.ids_per_class=true instead."
    )
    remedy = {"dataset.labels_vary": "true"}
    own = [
        eegplat.Problem(f"{p.fields.get('fault', p)} {advice}", about=p.about, code=p.code, remedy=remedy)
        for p in mixed
    ]
    return [*own, *(problem for problem in problems if problem not in mixed)]


def _as_text(numbers: pd.Series) -> pd.Series:
    return numbers.map(lambda value: repr(float(value)).removesuffix(".0") if np.isfinite(value) else "")
