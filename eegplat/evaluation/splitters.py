"""The protocols: ways of splitting rows into training and test sets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Gt, Lt

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.covariates import covariate_names, level
from eegplat.cohorts.pooling import COHORT
from eegplat.cohorts.sites import SITE
from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation.rows import Rows
from eegplat.messages.problems import Problem


@dataclass(frozen=True, eq=False)
class Split:
    """Masks of the rows that train and that are tested. `step` counts the splits through all repeats."""

    repeat: int
    fold: int
    step: int
    train: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Splitter(ABC):
    """A protocol. Its fields are its options."""

    name: ClassVar[str]
    #: Whether it splits windows without regard to their subjects, which leaks.
    by_window: ClassVar[bool] = False
    #: Whether its test subjects come from other sites or cohorts than its training subjects.
    tests_elsewhere: ClassVar[bool] = False
    #: Whether each fold tests one group, so that the score is about a new group.
    holds_out_groups: ClassVar[bool] = False
    #: Whether it works only on several named cohorts.
    needs_pool: ClassVar[bool] = False

    def groups(self, entries: Sequence[Entry], cohorts: Sequence[str]) -> Sequence[str]:
        """Name each recording's group, within which it is scored and shuffled. None means one group."""
        return cohorts if len(set(cohorts)) > 1 else ()

    def splits(self, rows: Rows, seed: int) -> list[Split]:
        """Split the rows. A repeat's splits do not depend on how many repeats follow it."""
        splits: list[Split] = []
        for repeat in range(getattr(self, "repeats", 1)):
            fold_of = self._fold_of(rows, np.random.default_rng([seed, repeat]))
            for fold, value in enumerate(np.unique(fold_of[fold_of >= 0])):
                splits.append(Split(repeat, fold, len(splits), fold_of != value, fold_of == value))
        return splits

    def once(self) -> Self:
        """The protocol with its first repeat alone."""
        return self

    def final_training(self, rows: Rows) -> Rows:
        """The rows that the saved model is fitted on."""
        return rows

    def problems(self, rows: Rows) -> Iterator[str]:
        """Say why these rows cannot be split this way."""
        units, names, least = self._units(rows), rows.target.stratum_names, getattr(self, "folds", 2)
        counts = {name: len(np.unique(units[rows.stratum == code])) for code, name in enumerate(names)}
        if (fewest := min(counts.values())) >= least:
            return
        unit = "windows" if self.by_window else "subjects"
        each = ", ".join(f"{name} has {count}" for name, count in counts.items())
        text = (
            f"{self.name} needs at least {least} {unit}{' in each class' if len(names) > 1 else ''}: {each}."
        )
        remedy = {"protocol.folds": fewest} if fewest > 1 else {}
        if remedy:
            text += f" Set protocol.folds={fewest}, or add {unit}."
        if (rows.person != rows.subject).any():
            text += " Subjects who share a recording count as one."
        yield Problem(text, code="too_few_subjects", remedy=remedy)

    @abstractmethod
    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        """The fold that tests each row, or -1 for a row that only trains."""

    def _units(self, rows: Rows) -> np.ndarray:
        return np.arange(len(rows)) if self.by_window else np.unique(rows.person, return_inverse=True)[1]


@dataclass(frozen=True, kw_only=True)
class _Stratified(Splitter):
    """Deals subjects or windows out at random, evenly over the target's strata and a pool's cohorts."""

    repeats: Annotated[int, Ge(1)] = 1

    def once(self) -> Self:
        return replace(self, repeats=1)

    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        units = self._units(rows)
        strata = np.zeros(units.max() + 1, int)
        for cohort in np.unique(rows.cohort) if rows.metadata.pooled else [None]:
            own = slice(None) if cohort is None else rows.cohort == cohort
            members, unit = np.unique(units[own], return_inverse=True)
            found = rows.target.split_strata(rows.outcome[own], unit, self._stratum_size)
            strata[members] = found + (cohort or 0) * (len(strata) + len(rows.target.stratum_names))
        strata = np.unique(strata, return_inverse=True)[1]
        order = np.lexsort([rng.random(len(strata)), strata])
        fold_of = np.empty(len(strata), int)
        fold_of[order] = self._deal(strata[order])
        if (fold_of < 0).all():
            raise UserError(
                f"There are too few subjects for {self.name}. Use protocol=leave_one_subject_out."
            )
        return fold_of[units]

    @property
    @abstractmethod
    def _stratum_size(self) -> int:
        """The fewest units that can be dealt out in the right proportions."""

    @abstractmethod
    def _deal(self, strata: np.ndarray) -> np.ndarray:
        """The fold of each unit, when the units are sorted by stratum."""


@dataclass(frozen=True)
class SubjectKFold(_Stratified):
    folds: Annotated[int, Ge(2)] = 5
    name = "subject_kfold"

    @property
    def _stratum_size(self) -> int:
        return self.folds

    def _deal(self, strata: np.ndarray) -> np.ndarray:
        return np.arange(len(strata)) % self.folds


@dataclass(frozen=True)
class SubjectHoldout(_Stratified):
    test_size: Annotated[float, Gt(0), Lt(1)] = 0.3
    name = "subject_holdout"

    @property
    def _stratum_size(self) -> int:
        return max(2, Fraction(self.test_size).limit_denominator(20).denominator)

    def _deal(self, strata: np.ndarray) -> np.ndarray:
        sizes = np.bincount(strata)
        held = np.minimum(np.maximum(np.round(self.test_size * sizes), 1), sizes - 1)
        place = np.arange(len(strata)) - (np.cumsum(sizes) - sizes)[strata]
        return np.where(place < held[strata], 0, -1)


class WindowKFold(SubjectKFold):
    name, by_window = "window_kfold", True


class WindowHoldout(SubjectHoldout):
    name, by_window = "window_holdout", True


class LeaveOneSubjectOut(Splitter):
    name = "leave_one_subject_out"

    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        return rows.person


@dataclass(frozen=True)
class LeaveOneSiteOut(Splitter):
    covariate: str = SITE
    name, tests_elsewhere, holds_out_groups = "leave_one_site_out", True, True

    def groups(self, entries: Sequence[Entry], cohorts: Sequence[str]) -> Sequence[str]:
        name = self.covariate
        if name == SITE and len(set(cohorts)) > 1:  # a cohort without sites is one site
            return [level(e.covariates.get(SITE, own)) for e, own in zip(entries, cohorts, strict=True)]
        if name not in (known := covariate_names(entries)):
            raise unknown(f"covariate for {self.name} (protocol.covariate)", name, known)
        if lacking := [entry.recording for entry in entries if name not in entry.covariates]:
            raise UserError(f"{self.name} needs the {name} of {listed(lacking)}. Add it to the label table.")
        return [level(entry.covariates[name]) for entry in entries]

    def problems(self, rows: Rows) -> Iterator[str]:
        yield from (too_few := list(super().problems(rows)))
        for code, name in enumerate([] if too_few else rows.target.stratum_names):
            if len(np.unique(rows.group[rows.stratum == code])) < 2:
                who = f"The class '{name}'" if len(rows.target.stratum_names) > 1 else "The cohort"
                text = (
                    f"{who} has one value of the covariate {self.covariate}, so {self.name} cannot both "
                    "train and test on it. Use protocol=subject_kfold."
                )
                yield Problem(text, about=name, code="one_site")

    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        return rows.group


@dataclass(frozen=True)
class AcrossCohorts(LeaveOneSiteOut):
    """Each cohort is tested by a model of all the others. The options split a cohort to score it at home."""

    covariate: ClassVar[str] = COHORT  # type: ignore[misc]
    folds: Annotated[int, Ge(2)] = 5
    repeats: Annotated[int, Ge(1)] = 1
    name, needs_pool = "across_cohorts", True

    @property
    def at_home(self) -> Splitter:
        return SubjectKFold(self.folds, repeats=self.repeats)

    def splits(self, rows: Rows, seed: int) -> list[Split]:
        """A person who is in the test cohort too is left out of training."""
        tests = (rows.group == group for group in np.unique(rows.group))
        return [
            Split(0, fold, fold, ~np.isin(rows.person, rows.person[test]), test)
            for fold, test in enumerate(tests)
        ]


class CrossCohort(Splitter):
    """The first cohort trains, and the second is tested. `test_dataset` chooses it."""

    name, tests_elsewhere = "cross_cohort", True

    def final_training(self, rows: Rows) -> Rows:
        return rows.take(rows.cohort == 0)

    def _fold_of(self, rows: Rows, rng: np.random.Generator) -> np.ndarray:
        return rows.cohort - 1


_ALL = (
    SubjectKFold,
    SubjectHoldout,
    WindowKFold,
    WindowHoldout,
    LeaveOneSubjectOut,
    LeaveOneSiteOut,
    AcrossCohorts,
)
#: The choices of `protocol=`.
SPLITTERS: dict[str, type[Splitter]] = {splitter.name: splitter for splitter in _ALL}


def is_leaky(rows: Rows, splits: Sequence[Split]) -> bool:
    """Whether a person really is on both sides of a split."""
    return any(np.intersect1d(rows.person[split.test], rows.person[split.train]).size for split in splits)
