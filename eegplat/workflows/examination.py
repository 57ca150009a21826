"""Finding all that would stop a run, stage by stage, without stopping at the first problem."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from eegplat.cohorts.checks import listing_problems
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.pooling import class_problems, pooled
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.signal_checks import CheckedCohort, in_common_format
from eegplat.kinds.datasets import TableDataset
from eegplat.messages.problems import Problem, as_problem, problems_of
from eegplat.stages.checking import FINE_IN_A_POOL, check_listing, list_cohort, usable_entries
from eegplat.stages.design import design_problems
from eegplat.tracking.store import Store

#: With `is_quick`, at most so many recordings and bytes of each cohort are read, but never under four files.
_MOST_RECORDINGS, _MOST_BYTES = 60, 200_000_000


@dataclass(frozen=True, eq=False)
class Examination:
    """The cohorts of one job. Each stage is worked out when it is first asked for.

    The problems name their options as the user must type them, such as `cohorts.msu.path`.

    Attributes:
        needs_outcome: Whether the labels or the target, and the protocol, are checked too.
        is_quick: Whether a sample of a large cohort's recordings stands for them all.
    """

    settings: Settings
    needs_outcome: bool = True
    is_quick: bool = False

    def stages(self) -> Iterator[list[Problem]]:
        """Give the problems of each stage. Those of a later one may only follow from an earlier one's."""
        yield _caught(lambda: self.of_listings)
        yield _caught(lambda: self.of_outcomes)
        yield _caught(lambda: self.of_signals)
        yield _caught(lambda: self.of_design)

    @cached_property
    def listings(self) -> dict[str, Cohort]:
        found = {group: list_cohort(self.settings, group) for group in self.settings.datasets}
        return {group: replace(own, problems=list(listing_problems(own))) for group, own in found.items()}

    @cached_property
    def parts(self) -> dict[str, CheckedCohort]:
        """Each cohort after its signals were read."""
        store = Store(self.settings.options.store)
        with TemporaryDirectory() as scratch:
            # Trying the remedy for a refused command must not leave a new store behind.
            cache = Cache(Path(scratch) if self.is_quick and not store.folder.exists() else store.cache)
            return {g: check_listing(self.settings, g, own, cache) for g, own in self.read.items()}

    @cached_property
    def read(self) -> dict[str, Cohort]:
        """The listings, with only the recordings that are read."""
        is_table = isinstance(self.settings.dataset.plugin, TableDataset)
        return {
            g: _sample(own) if self.is_quick and not is_table else own for g, own in self.listings.items()
        }

    @cached_property
    def usable(self) -> dict[str, Cohort]:
        """The recordings that a run would use of each cohort; all, while its signals have a problem."""
        cohorts = {}
        for group, listing in self.listings.items():
            checked = self.parts[group].cohort
            lost = {e.recording for e in self.read[group].entries} - {e.recording for e in checked.entries}
            kept = [entry for entry in listing.entries if checked.problems or entry.recording not in lost]
            cohorts[group] = usable_entries(self.settings, replace(checked, entries=kept))
        return cohorts

    @cached_property
    def whole(self) -> Cohort:
        """The usable recordings of all the cohorts of a pool, or those of the one cohort."""
        if not self.settings.is_pool:
            return next(iter(self.usable.values()))
        names = [group.removeprefix("cohorts.") for group in self.usable]
        return pooled(self.usable, [f"{name}/" for name in names], names)

    @cached_property
    def of_listings(self) -> list[Problem]:
        return [p for group, listing in self.listings.items() for p in self._of(group, listing.problems)]

    @cached_property
    def of_outcomes(self) -> list[Problem]:
        if not self.needs_outcome:
            return []
        found = []
        for group, listing in self.listings.items():
            found += self._of(group, _caught(partial(self._outcome_problems, listing)))
        if not found and len(self.listings) > 1 and self.settings.target.uses_labels:
            found += map(as_problem, class_problems(self.listings))
        return found

    @cached_property
    def of_signals(self) -> list[Problem]:
        found = []
        for group, part in self.parts.items():
            found += self._of(
                group, [p for p in part.cohort.problems if p not in self.listings[group].problems]
            )
        if not found and len(self.parts) > 1 and all(part.cohort.entries for part in self.parts.values()):
            try:
                in_common_format(self.parts, self.settings.chain)
            except UserError as error:
                return problems_of(error)
        return found

    @cached_property
    def of_design(self) -> list[Problem]:
        """A test cohort's design is left to the run, which gives its recordings their ids."""
        if not self.needs_outcome or self.of_listings or self.of_outcomes or "test_dataset" in self.listings:
            return []
        if lost := [
            p for group, own in self.usable.items() for p in self._of(group, self._outcome_problems(own))
        ]:
            return lost
        if not self.whole.entries:
            return []
        if self.settings.is_pool:
            origins = [
                group.removeprefix("cohorts.") for group, own in self.usable.items() for _ in own.entries
            ]
            return list(map(as_problem, design_problems(self.settings, self.whole, (), origins)))
        [(group, part)] = self.parts.items()
        return self._of(group, design_problems(self.settings, self.whole, part.duplicates))

    def _outcome_problems(self, cohort: Cohort) -> list[str]:
        fine = FINE_IN_A_POOL if self.settings.is_pool else ()
        found = self.settings.target.problems(usable_entries(self.settings, cohort))
        return [problem for problem in found if getattr(problem, "code", "") not in fine]

    def _of(self, group: str, problems: Iterable[str]) -> list[Problem]:
        own = [as_problem(problem).for_group(group) for problem in problems]
        if len(self.settings.datasets) == 1:
            return own
        name = group.removeprefix("cohorts.")
        return [
            Problem(
                f"In the cohort {name}: {p}",
                about=p.about,
                code=f"{name}/{p.code}",
                fields=p.fields,
                remedy=p.options,
            )
            for p in own
        ]


def _caught(find: Callable[[], Iterable[str]]) -> list[Problem]:
    try:
        return [as_problem(problem) for problem in find()]
    except UserError as error:
        return problems_of(error)


def _sample(cohort: Cohort) -> Cohort:
    """Keep recordings at even steps through the listing, which meets each large folder and class."""
    size = sum(file.stat().st_size for entry in cohort.entries for file in entry.files if file.exists())
    count = max(4, min(_MOST_RECORDINGS, _MOST_BYTES * len(cohort.entries) // max(size, 1)))
    if len(cohort.entries) <= count:
        return cohort
    step = (len(cohort.entries) - 1) / (count - 1)
    return replace(cohort, entries=[cohort.entries[round(place * step)] for place in range(count)])
