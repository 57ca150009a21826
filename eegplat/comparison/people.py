"""Whether the people behind two runs are the same.

Ids alone cannot tell, since many cohorts number their subjects from 1. So equal ids count as one person only
with further evidence: a shared signal, a shared source, or a column such as age that agrees throughout.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, product, starmap
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from eegplat.errors import UserError
from eegplat.evaluation.targets import Target, stored_target
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.stored_votes import read_votes

#: A column with at least this many different values among the shared ids can tell people apart.
LEAST_DISTINCT = 5
#: It confirms them if it agrees for this share, which leaves room for a corrected cell.
AGREEING = 0.9
#: No more shared columns than this are compared.
MOST_COLUMNS = 50


@dataclass(frozen=True, eq=False)
class People:
    """The subjects of one run. Its artifacts are read only as far as a question needs them."""

    run: StoredRun

    @cached_property
    def ids(self) -> frozenset[str]:
        """Runs before 0.3.0 did not list their subjects, so theirs are the tested ones."""
        return frozenset(self._facts.get("people") or self._outcomes.index)

    @cached_property
    def target(self) -> Target:
        return stored_target(self.run.json("provenance.json"))

    def shared_with(self, other: "People") -> int:
        """How many of these subjects are also among the other run's."""
        own = self._marks
        found = {own[mark] for mark in own.keys() & other._marks.keys()}
        if (shared := self.ids & other.ids) and not self._simulated and self._values_agree(other):
            found |= shared
        return len(found)

    def look_like(self, other: "People") -> bool:
        """Whether both runs have the same ids with the same outcomes, and no covariate says otherwise."""
        if self._simulated or other._simulated or _question(self.run) != _question(other.run):
            return False
        if self.run.metrics["n_subjects"] != other.run.metrics["n_subjects"] or self.ids != other.ids:
            return False
        mine, theirs = self._outcomes.align(other._outcomes, join="inner")
        if mine.empty or not (mine == theirs).all():
            return False
        return self._share_marks(other) or _agree(self._covariates, other._covariates) is not False

    def are(self, other: "People") -> bool:
        """Whether the runs are known to have the same people with the same outcomes."""
        if not self.look_like(other):
            return False
        return self._share_marks(other) or (not self._named_apart(other) and self._values_agree(other))

    def probably_are(self, other: "People") -> bool:
        """Other measurements of the same ids and outcomes are seldom of other people."""
        return self.look_like(other) and not self._named_apart(other) and self._measured != other._measured

    def _named_apart(self, other: "People") -> bool:
        names = {people.run.params.get("cohorts", "none") for people in (self, other)}
        return len(names - {"none"}) > 1

    @property
    def _simulated(self) -> bool:
        """Simulated cohorts share their ids, and often their covariates, whatever their signals are."""
        return self.run.params["dataset"] == "simulated"

    @property
    def _measured(self) -> frozenset[str]:
        """The columns of a feature table. Recordings have none."""
        return frozenset(self._facts.get("table_features") or ())

    @cached_property
    def _facts(self) -> Mapping[str, Any]:
        with suppress(UserError):
            return self.run.json("provenance.json")
        return {}

    @cached_property
    def _outcomes(self) -> pd.Series:
        """The sorted outcomes of each tested subject, with classes by their names."""
        found: dict[str, set[object]] = {}
        with suppress(UserError):
            votes = read_votes(self.run)
            for subject, outcome in zip(
                votes.subject, votes.target.stored_outcomes(votes.outcome), strict=True
            ):
                found.setdefault(subject, set()).add(outcome)
        return pd.Series({subject: frozenset(own) for subject, own in found.items()}, dtype=object)

    @cached_property
    def _marks(self) -> Mapping[object, str]:
        """What would be equal for one person in any run: each signal, and her id within each source."""
        marks: dict[object, str] = {
            digest: subject for subject, own in self._facts.get("people", {}).items() for digest in own
        }
        parts = {f"cohorts.{name}": f"{name}/" for name in self._facts.get("cohorts", ())} or {"dataset": ""}
        for group, prefix in parts.items():
            for option in ("path", "labels"):
                if PurePath(source := self.run.params.get(f"{group}.{option}", "")).is_absolute():
                    marks |= {
                        (source, id_.removeprefix(prefix)): id_ for id_ in self.ids if id_.startswith(prefix)
                    }
        return marks

    def _share_marks(self, other: "People") -> bool:
        """Under the same id. A copy of one file in two cohorts does not make them one."""
        found = {subject for mark, subject in self._marks.items() if other._marks.get(mark) == subject}
        return 2 * len(found) > len(self.ids)

    @cached_property
    def _covariates(self) -> pd.DataFrame:
        """Each subject's numeric covariates, among which is any numeric target."""
        return self._by_subject("covariates.parquet")

    @cached_property
    def _features(self) -> pd.DataFrame:
        return self._by_subject("subject_means.parquet")

    def _by_subject(self, artifact: str) -> pd.DataFrame:
        with suppress(UserError):
            return self.run.table(artifact).groupby("subject").first().select_dtypes("number")
        return pd.DataFrame()

    def _values_agree(self, other: "People") -> bool:
        """Whether a covariate, or a column that two tables share, shows equal ids to be the same people."""
        if _agree(self._covariates, other._covariates):
            return True
        return bool(self._measured & other._measured and _agree(self._features, other._features))


def _agree(first: pd.DataFrame, second: pd.DataFrame) -> bool | None:
    """Whether any column that tells people apart agrees between two tables. None if they share none."""
    first, second = (table.iloc[:, :MOST_COLUMNS] for table in first.align(second, join="inner"))
    known = first.notna() & second.notna()
    telling = [name for name in first if first[name][known[name]].nunique() >= LEAST_DISTINCT]
    shares = [np.isclose(first[name], second[name], atol=0)[known[name]].mean() for name in telling]
    return bool(max(shares) >= AGREEING) if shares else None


def data_of(run: StoredRun) -> tuple[str, ...]:
    """Equal for runs on the same signals, subjects and outcomes."""
    return run.tags["data_digest"], *_question(run)


def people_by_data(stored: Iterable[StoredRun]) -> dict[tuple[str, ...], People]:
    """The people of each data set, as the run that tested the most of them has them."""
    fullest = sorted(stored, key=lambda run: run.metrics.get("n_subjects_tested", 0))
    return {data_of(run): People(run) for run in fullest}


def same_people(people: Sequence[People], vouched: bool = False) -> list[list[People]]:
    """Group those who are the same. If the user has `vouched` for them, looking alike is enough.

    Without proof, groups that look alike are joined only if that suits all of them. Otherwise there is no
    telling which of two cohorts a third belongs to.
    """
    groups = []
    for alike in _linked(people, People.look_like):
        proven = _linked(alike, People.are)
        pairs = [(a, b) for first, second in combinations(proven, 2) for a, b in product(first, second)]
        joined = all(starmap(People.look_like if vouched else People.probably_are, pairs))
        groups += [alike] if joined else proven
    return groups


def _linked(people: Sequence[People], same: Callable[[People, People], bool]) -> list[list[People]]:
    """Group those whom a chain of `same` joins."""
    groups: list[list[People]] = []
    for own in people:
        near = [group for group in groups if any(same(own, other) for other in group)]
        groups = [*(group for group in groups if group not in near), [*chain(*near), own]]
    return groups


def _question(run: StoredRun) -> tuple[str, str]:
    return run.target_kind.headline, run.target
