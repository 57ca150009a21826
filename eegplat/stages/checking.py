"""Listing, reading and pooling a run's cohorts, and refusing all that can be refused before extraction."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from eegplat.cohorts.checks import listing_problems
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.exclusion_notices import after_exclusions, announce, refuse_lost_class
from eegplat.cohorts.pooling import class_problems, pooled, respelt
from eegplat.cohorts.reserved import reserving
from eegplat.cohorts.sites import SITE
from eegplat.configuration.naming import cohort_title
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.duplicates import find_duplicates
from eegplat.extraction.signal_checks import CheckedCohort, check_signals, in_common_format
from eegplat.extraction.signal_problems import unfetched_problems
from eegplat.extraction.single_pass import check_and_extract
from eegplat.messages.notices import notice
from eegplat.messages.problems import Refusal, concerning, refuse
from eegplat.stages.design import announce_design, design_problems
from eegplat.stages.products import Pool

#: Of a cohort in a pool, these are no fault: it helps to train.
FINE_IN_A_POOL = ("one_class", "target_constant")


def check_cohorts(settings: Settings, cache: Cache) -> Pool:
    """List, read and pool the run's cohorts. A problem stops the run before it is opened in MLflow."""
    listings = list_cohorts(settings)
    parts = check_for_extraction(settings, listings, cache)
    refusals = _Refusals(settings)
    for group, part in parts.items():
        with refusals.of(group):
            refuse(part.cohort.problems, group)
            if settings.target.uses_labels:
                refuse_lost_class(listings[group], part.cohort)
    refusals.stop(_class_problems(settings, listings))
    pool = _pool(settings, parts)
    announce(pool.cohort.excluded, pool.duplicates)
    refuse(
        after_exclusions(design_problems(settings, pool.cohort, pool.duplicates, pool.origins), pool.cohort)
    )
    announce_design(settings, pool.cohort)
    return pool


def list_cohorts(settings: Settings) -> dict[str, Cohort]:
    """List each data set, and refuse what can be refused without reading a signal."""
    listings, refusals = {}, _Refusals(settings)
    for group in settings.datasets:
        with refusals.of(group):
            cohort = list_cohort(settings, group)
            absent = [] if settings.options.skip_unreadable else unfetched_problems(cohort)
            refuse([*listing_problems(cohort), *absent], group)
            with concerning(group):
                listings[group] = cohort = usable_entries(settings, cohort)
            fine = FINE_IN_A_POOL if settings.is_pool else ()
            refuse((p for p in settings.target.problems(cohort) if getattr(p, "code", "") not in fine), group)
    refusals.stop()
    if len(listings) == 1:
        refuse(design_problems(settings, cohort))
    for learner in [*settings.method.transforms, *settings.method.selectors, settings.method.learner]:
        learner.plugin.build(settings.method.seed)
    return listings


def list_cohort(settings: Settings, group: str) -> Cohort:
    """One data set's listing, with the columns that the run names as covariates of that spelling."""
    with concerning(group), reserving(settings.columns, settings.target.uses_labels):
        cohort = settings.datasets[group].plugin.cohort()
    sites = [SITE] * settings.is_pool
    return replace(cohort, entries=respelt(cohort.entries, [*sites, *settings.columns]))


def usable_entries(settings: Settings, cohort: Cohort) -> Cohort:
    """Leave out the recordings that have no value of the target, and the people who lack a condition."""
    cohort = settings.target.selected(cohort, one_each=bool(settings.conditions.by))
    return settings.conditions.on(cohort.entries).complete(cohort)


def check_listing(settings: Settings, group: str, listing: Cohort, cache: Cache) -> CheckedCohort:
    """Read each recording of one data set once, to find all that is wrong with its signals."""
    step, skip = settings.datasets[group], settings.options.skip_unreadable
    with concerning(group):
        return check_signals(step, listing, settings.chain, cache, settings.workers, skip)


def check_for_extraction(
    settings: Settings, listings: Mapping[str, Cohort], cache: Cache
) -> dict[str, CheckedCohort]:
    """Check each cohort like `check_listing`, and fill the cache with its features in the same reading."""
    skip, limit = settings.options.skip_unreadable, settings.options.max_table_gb
    return check_and_extract(
        settings.datasets, listings, settings.chain, cache, settings.workers, skip, limit
    )


class _Refusals:
    """Gathers the refusals of a pool's cohorts, so that one command can settle them all."""

    def __init__(self, settings: Settings) -> None:
        self._is_pool = settings.is_pool
        self._lines: list[str] = []
        self._remedy: dict[str, str] = {}

    @contextmanager
    def of(self, group: str) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            if not self._is_pool:
                raise
            self._lines.append(f"In the cohort {group.removeprefix('cohorts.')}: {error}")
            self._remedy = getattr(error, "remedy", {}) | self._remedy

    def stop(self, others: Sequence[str] = ()) -> None:
        """Refuse if a cohort was refused, and then name the `others` too."""
        if self._lines:
            remedy = {key: value for other in others for key, value in getattr(other, "options", {}).items()}
            raise Refusal("\n".join([*self._lines, *others]), self._remedy | remedy)


def _class_problems(settings: Settings, cohorts: Mapping[str, Cohort]) -> list[str]:
    return list(class_problems(cohorts)) if settings.target.uses_labels else []


def _pool(settings: Settings, parts: Mapping[str, CheckedCohort]) -> Pool:
    cohorts = {group: part.cohort for group, part in parts.items()}
    matched = in_common_format(parts, settings.chain, _class_problems(settings, cohorts))
    parts = dict(zip(parts, matched, strict=True))
    names = [group.removeprefix("cohorts.") for group in parts] if settings.is_pool else []
    prefixes = _id_prefixes(list(cohorts.values()), names)
    prefixed = list(zip(prefixes, parts.values(), strict=True))
    titles = [cohort_title(settings, group, cohort) for group, cohort in cohorts.items()]
    return Pool(
        parts=parts,
        cohort=settings.target.prepared(pooled(cohorts, prefixes, names)),
        title=_pool_title(titles) if names else " to ".join(titles),
        duplicates=find_duplicates({p + name: m for p, part in prefixed for name, m in part.marks.items()}),
        summaries={p + name: own for p, part in prefixed for name, own in part.summaries.items()},
        target_column=settings.options.target,
    )


def _pool_title(titles: Sequence[str]) -> str:
    if all(title.startswith("simulated ") for title in titles):
        return "simulated " + "+".join(title.removeprefix("simulated ") for title in titles)
    return "+".join(titles)


def _id_prefixes(cohorts: Sequence[Cohort], names: Sequence[str]) -> list[str]:
    """In a pool, ids begin with their cohort's name. Otherwise only a test cohort's change, to `test/...`."""
    seen, both = set[str](), set[str]()
    for ids in ({entry.subject for entry in cohort.entries} for cohort in cohorts):
        both |= seen & ids
        seen |= ids
    if both:
        who = "Several" if names else "Both"
        text = f"{who} cohorts have subjects called {listed(sorted(both), 3)}. They count as different people"
        notice(f"{text}; if they are not, the score leaks", serious=not names, code="ids_in_two_cohorts")
    if names or len(cohorts) == 1:
        return [f"{name}/" for name in names] or [""]
    prefix = "test/"
    while any(name.startswith(prefix) for e in cohorts[0].entries for name in (e.subject, e.recording)):
        prefix = f"_{prefix}"
    return ["", prefix]
