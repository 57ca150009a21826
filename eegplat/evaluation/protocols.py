"""Ways of splitting rows into training and test sets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Lt

from eegplat.errors import UserError
from eegplat.evaluation.rows import Rows


@dataclass(frozen=True, eq=False)
class Split:
    """`test` marks the test rows; all others train. `step` is repeat x folds + fold."""

    repeat: int
    fold: int
    step: int
    test: np.ndarray


@dataclass(frozen=True)
class Protocol:
    name: Literal[
        "subject_kfold",
        "leave_one_subject_out",
        "subject_holdout",
        "leave_one_site_out",
        "window_kfold",
        "window_holdout",
        "cross_cohort",
    ] = "subject_kfold"
    folds: Annotated[int, Ge(2)] = 5
    repeats: Annotated[int, Ge(1)] = 1
    test_size: Annotated[float, Gt(0), Lt(1)] = 0.3
    covariate: str = "site"

    @property
    def by_window(self) -> bool:
        return self.name.startswith("window")

    @property
    def by_site(self) -> bool:
        return self.name == "leave_one_site_out"

    def splits(self, rows: Rows, seed: int) -> list[Split]:
        """A repeat's splits do not depend on how many repeats follow it."""
        splits: list[Split] = []
        for repeat in range(self.repeats):
            fold_of = self._fold_of(rows, np.random.default_rng([seed, repeat]))
            for fold, value in enumerate(np.unique(fold_of[fold_of >= 0])):
                splits.append(Split(repeat, fold, len(splits), fold_of == value))
        return splits

    def problems(self, rows: Rows) -> Iterator[str]:
        """Why these rows cannot be split this way."""
        units = self._units(rows)
        counts = {name: len(np.unique(units[rows.label == code])) for code, name in enumerate(rows.classes)}
        least = self.folds if self.name.endswith("kfold") else 2
        if min(counts.values()) < least:
            unit = "windows" if self.by_window else "subjects"
            each = ", ".join(f"{name} has {count}" for name, count in counts.items())
            fewer = f" Set protocol.folds={min(counts.values())}, or add {unit}." * (min(counts.values()) > 1)
            duplicates = " Subjects who share a recording count as one." * bool(
                (rows.person != rows.subject).any()
            )
            yield f"{self.name} needs at least {least} {unit} in each class: {each}.{fewer}{duplicates}"
        elif self.by_site:
            for code, name in enumerate(rows.classes):
                if len(np.unique(rows.site[rows.label == code])) < 2:
                    yield (
                        f"The class '{name}' has one value of the covariate {self.covariate}, so "
                        "leave_one_site_out cannot both train and test on it. Use protocol=subject_kfold."
                    )

    def _units(self, rows: Rows) -> np.ndarray:
        return (
            np.arange(len(rows.label)) if self.by_window else np.unique(rows.person, return_inverse=True)[1]
        )

    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        """The fold that tests each row, or -1 for a row that only trains."""
        if self.name == "leave_one_subject_out":
            return rows.person
        if self.by_site:
            return rows.site
        if self.name == "cross_cohort":
            return rows.site - 1
        units = self._units(rows)
        strata = _strata(units, rows.label)
        order = np.lexsort([rng.random(len(strata)), strata])
        fold_of = np.empty(len(strata), int)
        if self.name.endswith("kfold"):
            fold_of[order] = np.arange(len(order)) % self.folds
        else:
            sizes = np.bincount(strata)
            held = np.minimum(np.maximum(np.round(self.test_size * sizes), 1), sizes - 1)
            place = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[strata[order]]
            fold_of[order] = np.where(place < held[strata[order]], 0, -1)
        if (fold_of < 0).all():
            raise UserError(
                f"There are too few subjects for {self.name}. Use protocol=leave_one_subject_out."
            )
        return fold_of[units]


def is_leaky(rows: Rows, splits: list[Split]) -> bool:
    """Whether a person really is on both sides of a split."""
    return any(np.intersect1d(rows.person[split.test], rows.person[~split.test]).size for split in splits)


def _strata(units: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Each unit's class. Where its labels vary, the class of which it holds the largest share."""
    counts = np.zeros((units.max() + 1, label.max() + 1))
    np.add.at(counts, (units, label), 1)
    return (counts / np.maximum(counts.sum(axis=0), 1)).argmax(axis=1)
