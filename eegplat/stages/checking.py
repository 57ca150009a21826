"""Listing, reading and pooling a run's cohorts, and refusing all that can be refused before extraction."""

from collections.abc import Iterator, Mapping, Sequence

from eegplat.cohorts.checks import listing_problems
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.covariates import levels_of
from eegplat.cohorts.exclusion_notices import after_exclusions, announce, refuse_lost_class
from eegplat.cohorts.pooling import pooled
from eegplat.configuration.naming import cohort_title
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.evaluation.rows import recording_rows
from eegplat.extraction.cache import Cache
from eegplat.extraction.duplicates import find_duplicates
from eegplat.extraction.signal_checks import CheckedCohort, check_signals, in_common_format
from eegplat.extraction.signal_problems import unfetched_problems
from eegplat.messages.notices import notice
from eegplat.messages.problems import as_problem, concerning, refuse
from eegplat.stages.products import Pool


def check_cohorts(settings: Settings, cache: Cache) -> Pool:
    """List, read and pool the run's cohorts. A problem stops the run before it is opened in MLflow."""
    listings = list_cohorts(settings)
    parts = {group: check_listing(settings, group, listing, cache) for group, listing in listings.items()}
    for group, part in parts.items():
        refuse(part.cohort.problems, group)
        refuse_lost_class(listings[group], part.cohort)
    pool = _pool(settings, parts)
    announce(pool.cohort.excluded, pool.duplicates)
    refuse(
        after_exclusions(design_problems(settings, pool.cohort, pool.duplicates, pool.origins), pool.cohort)
    )
    return pool


def list_cohorts(settings: Settings) -> dict[str, Cohort]:
    """List each data set, and refuse what can be refused without reading a signal."""
    listings = {}
    for group, step in settings.datasets.items():
        with concerning(group):
            listings[group] = cohort = step.plugin.cohort()
        absent = [] if settings.options.skip_unreadable else unfetched_problems(cohort)
        refuse([*listing_problems(cohort), *absent], group)
        refuse(settings.target.problems(cohort), group)
    if len(listings) == 1:
        refuse(design_problems(settings, cohort))
    for learner in [*settings.method.selectors, settings.method.learner]:
        learner.plugin.build(settings.method.seed)
    return listings


def check_listing(settings: Settings, group: str, listing: Cohort, cache: Cache) -> CheckedCohort:
    """Read each recording of one data set once, to find all that is wrong with its signals."""
    step, skip = settings.datasets[group], settings.options.skip_unreadable
    return check_signals(step, listing, settings.chain, cache, settings.workers, skip)


def design_problems(
    settings: Settings,
    cohort: Cohort,
    duplicates: Sequence[tuple[str, str]] = (),
    origins: Sequence[str] = (),
) -> Iterator[str]:
    """Say why the protocol cannot split this cohort. A split by window is pool later, on the windows."""
    try:
        levels_of(cohort.entries, settings.options.regress)
        groups = settings.splitter.groups(cohort.entries, origins)
    except UserError as error:
        yield as_problem(error)
        return
    if not settings.splitter.by_window:
        yield from settings.splitter.problems(
            recording_rows(cohort, settings.target, duplicates, groups, origins)
        )


def _pool(settings: Settings, parts: Mapping[str, CheckedCohort]) -> Pool:
    parts = dict(zip(parts, in_common_format(parts), strict=True))
    prefixes = _id_prefixes([part.cohort for part in parts.values()])
    cohort = pooled({group: part.cohort for group, part in parts.items()}, prefixes)
    prefixed = list(zip(prefixes, parts.values(), strict=True))
    return Pool(
        parts=parts,
        cohort=settings.target.prepared(cohort),
        title=" to ".join(cohort_title(settings, group, part.cohort) for group, part in parts.items()),
        duplicates=find_duplicates({p + name: m for p, part in prefixed for name, m in part.marks.items()}),
        summaries={p + name: own for p, part in prefixed for name, own in part.summaries.items()},
    )


def _id_prefixes(cohorts: Sequence[Cohort]) -> list[str]:
    """The training cohort keeps its ids, and those of a test cohort begin with `test/`."""
    if len(cohorts) == 1:
        return [""]
    prefix = "test/"
    while any(name.startswith(prefix) for e in cohorts[0].entries for name in (e.subject, e.recording)):
        prefix = f"_{prefix}"
    ids = [{entry.subject for entry in cohort.entries} for cohort in cohorts]
    if both := sorted(ids[0] & ids[1]):
        text = f"Both cohorts have subjects called {listed(both, 3)}. They count as different people"
        notice(f"{text}; if they are not, the score leaks", serious=True, code="ids_in_two_cohorts")
    return ["", prefix]
