"""The classes and covariates that the cells of a label table stand for."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eegplat.cohorts.label_table import MOST_CODES, one_spelling
from eegplat.cohorts.reserved import reserved_columns
from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.table_missing import (
    Missing,
    codes_problem,
    is_settled,
    likely_codes,
    missing_remedy,
    stands_for_missing,
)
from eegplat.recordings.table_numbers import (
    decimal_mark_of,
    is_mostly_numbers,
    is_spreadsheet_error,
    typed_numbers,
)
from eegplat.recordings.text import MISSING, folded, heading, numbers

if TYPE_CHECKING:
    import pandas as pd

#: The problem of a class that is a code for "missing". `dataset.classes` may leave that class out.
CODE_AS_CLASS = "missing_code_as_class"
_PERSONAL = re.compile(r"(first|last|full|sur|family|given|patient|participant|subject)?name|dob|.*birth.*")


@dataclass
class TableValues:
    """Reads the columns of `table`, which has no ids, and gathers their problems.

    `source` is what messages call the table, and `missing` is the option that was applied to it.
    """

    table: pd.DataFrame
    source: str
    missing: Missing
    problems: list[str] = field(default_factory=list)
    label_problems: list[str] = field(default_factory=list)
    _codes: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark_of(self.table)

    def classes(self, column: str, threshold: float | None) -> dict[Hashable, str]:
        """Get the class of each row that has one."""
        cells = self.table[column]
        values, faulty = numbers(cells) if threshold is None else typed_numbers(cells, self._mark)
        scores = {row: value for row, value in zip(cells.index, values, strict=True) if not np.isnan(value)}
        codes = self._likely_codes(cells, values, faulty)
        if threshold is not None:
            self._refuse_codes(column, codes)
            self.problems += [
                Problem(
                    f"Row {row} of {self.source} has '{cell}' under {column}, and dataset.threshold needs "
                    "a number.",
                    code="score_not_a_number",
                    fields={"row": row, "cell": f"'{cell}'"},
                )
                for row, cell in cells[faulty].items()
                if cell not in codes
            ]
            return {row: "high" if score >= threshold else "low" for row, score in scores.items()}
        if codes and reserved_columns().needs_labels:
            found = {column: codes}
            self.label_problems.append(
                codes_problem(self.missing, found, self.table, self.source, CODE_AS_CLASS)
            )
        if len(distinct := set(scores.values())) > MOST_CODES and faulty.sum() < len(scores):
            text = (
                f"The column {column} of {self.source} looks like a score, with {len(distinct)} values from "
                f"{min(distinct):g} to {max(distinct):g}. Set dataset.threshold to split it into low and "
                f"high, or predict it with target={column} in place of dataset.label_column."
            )
            self.problems.append(Problem(text, code="labels_are_scores"))
        if not faulty.any():
            return {row: f"{score:.15g}" for row, score in scores.items()}
        spelling = one_spelling(cells)
        return {
            row: " ".join(spelling[cell].split())
            for row, cell in cells.items()
            if folded(cell) not in MISSING
        }

    def covariates(self, columns: list[str]) -> dict[Hashable, dict[str, float | str]]:
        """Get each row's values, as numbers where most of a column is. Names and birth dates are left out."""
        rows: dict[Hashable, dict[str, float | str]] = {row: {} for row in self.table.index}
        for name in columns:
            if _PERSONAL.fullmatch(key := heading(name)) and name not in reserved_columns():
                continue
            for row, value in self._covariate(self.table[name]).items():
                rows[row]["site" if key == "site" else name] = value
        return rows

    def _covariate(self, cells: pd.Series) -> dict[Hashable, float | str]:
        name = str(cells.name)
        errors = cells.isin([cell for cell in cells.unique() if is_spreadsheet_error(cell)]).to_numpy(bool)
        if heading(name) != "site":
            values, faulty = typed_numbers(cells, self._mark)
            if np.sum(faulty & ~errors) < np.sum(~np.isnan(values)) or is_mostly_numbers(cells):
                self._check_numbers(cells, values, faulty)
                return {row: float(v) for row, v in zip(cells.index, values, strict=True) if np.isfinite(v)}
        self._say_missing(cells[errors])
        spelling = {cell: one for cell, one in one_spelling(cells).items() if folded(cell) not in MISSING}
        return {row: spelling[cell] for row, cell in cells[~errors].items() if cell in spelling}

    def _check_numbers(self, cells: pd.Series, values: np.ndarray, faulty: np.ndarray) -> None:
        """A doubt stops the run if it uses this column, and is a notice otherwise."""
        name = str(cells.name)
        codes = self._likely_codes(cells, values, np.zeros_like(faulty))
        self._say_missing(cells[faulty])
        if name in reserved_columns():
            self._refuse_codes(name, codes)
            unread = cells[faulty][
                [bool(re.search(r"\d", c)) and not stands_for_missing(c) for c in cells[faulty]]
            ]
            if len(unread) > len(cells) / 10:
                text = (
                    f"The column {name} of {self.source} has numbers that cannot be read in one way, such as "
                    f"{_examples(unread)}. Write them as plain numbers in one unit, with no thousands "
                    "separator."
                )
                self.problems.append(Problem(text, about=name, code="covariate_unreadable"))
        elif codes:
            notice(
                'A covariate has values that look like codes for "missing", and they were kept as numbers. '
                "dataset.missing leaves them out",
                example=f"{' and '.join(codes)} under {name}",
                code="missing_codes_in_covariate",
                remedy=missing_remedy(self.missing, {name: codes}, self.table),
            )

    def _likely_codes(self, cells: pd.Series, values: np.ndarray, faulty: np.ndarray) -> list[str]:
        if is_settled(self.missing, str(cells.name)):
            return []
        return [*likely_codes(values), *filter(stands_for_missing, cells[faulty].unique())]

    def _refuse_codes(self, column: str, codes: list[str]) -> None:
        """Keep one problem for all columns, since they share one option."""
        if codes:
            self._codes[column] = codes
            problem = codes_problem(self.missing, self._codes, self.table, self.source, "missing_codes")
            self.problems = [problem, *(p for p in self.problems if getattr(p, "code", "") != problem.code)]

    @staticmethod
    def _say_missing(cells: pd.Series) -> None:
        if len(cells):
            notice(
                "A covariate counts as missing where it is not a plain number",
                example=f"{cells.name}: {_examples(cells)}",
                code="covariate_not_a_number",
            )


def _examples(cells: pd.Series) -> str:
    return listed((f"'{cell}' (row {row})" for row, cell in cells.items()), 3)
