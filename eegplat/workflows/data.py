"""A run's data: listed, read once, and checked before any feature is computed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegplat.configuration.settings import Settings, as_typed
from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation import labels
from eegplat.evaluation.covariates import covariate_names, level, levels_of
from eegplat.evaluation.rows import Rows, recording_rows
from eegplat.extraction.cache import Cache
from eegplat.extraction.inspection import Inspection, inspect_cohort, matched
from eegplat.extraction.survey import Survey
from eegplat.extraction.twins import find_twins
from eegplat.notices import Notice, notice, pass_on
from eegplat.recordings.cohort import Cohort
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Dataset
from eegplat.registry.sources import digest

MOST_PROBLEMS = 5


@dataclass(frozen=True)
class Data:
    """`parts` is the data set and, if there is one, the test data set. `cohort` is both as one."""

    parts: Sequence[Inspection]
    cohort: Cohort
    title: str
    twins: Sequence[tuple[str, str]]
    surveys: Mapping[str, Survey]

    @property
    def digest(self) -> str:
        return digest([part.digest for part in self.parts]) if self.parts[1:] else self.parts[0].digest


def refuse(problems: Iterable[str]) -> None:
    found = list(problems)
    if len(found) > MOST_PROBLEMS:
        found[MOST_PROBLEMS:] = [
            f"... and {len(found) - MOST_PROBLEMS} more. `eegplat inspect` lists them all."
        ]
    if found:
        raise UserError("\n".join(found))


def checked_listings(settings: Settings) -> list[Cohort]:
    """Everything that can be refused without reading a signal."""
    cohorts = [step.plugin.cohort() for step in settings.datasets]
    for cohort in cohorts:
        refuse(labels.listing_problems(cohort))
        refuse(labels.label_problems(cohort))
    if len(cohorts) == 1:
        refuse(design_problems(settings, cohorts[0], ()))
    for step in [*settings.method.selectors, settings.method.classifier]:
        step.plugin.build(settings.method.seed)
    return cohorts


def design_problems(settings: Settings, cohort: Cohort, twins: Sequence[tuple[str, str]]) -> Iterator[str]:
    """Why the protocol cannot split this cohort. Splits by window or by cohort are checked on the rows."""
    try:
        levels_of(cohort.entries, settings.options.regress)
        rows = design_rows(settings, cohort, twins)
    except UserError as error:
        yield str(error)
        return
    if not settings.protocol.by_window and not settings.test_dataset:
        yield from settings.protocol.problems(rows)


def gather(settings: Settings, cache: Cache) -> Data:
    """The usable recordings, after every check that needs no features."""
    listings = checked_listings(settings)
    parts = [
        inspected(settings, step, cohort, cache)
        for step, cohort in zip(settings.datasets, listings, strict=True)
    ]
    for part, listing in zip(parts, listings, strict=True):
        refuse(part.cohort.problems)
        refuse_lost_class(listing, part.cohort)
    if len(parts) == 1:
        [part] = parts
        title = cohort_title(settings, "dataset", part.cohort)
        data = Data(parts, labels.with_positive(part.cohort), title, part.twins, part.surveys)
    else:
        data = _across(settings, *matched(*parts))
    announce(data.cohort.excluded, data.twins)
    refuse(after_exclusions(design_problems(settings, data.cohort, data.twins), data.cohort))
    return data


def inspected(settings: Settings, dataset: Step[Dataset], cohort: Cohort, cache: Cache) -> Inspection:
    return inspect_cohort(
        dataset, cohort, settings.chain, cache, settings.workers, settings.options.skip_unreadable
    )


def announce(excluded: Mapping[str, str], twins: Sequence[tuple[str, str]]) -> None:
    for name, reason in excluded.items():
        pass_on([Notice(f"Excluded: {reason.rstrip('.')}", recording=name)])
    if twins:
        notice(
            "Duplicated recordings, which hold the same signal: "
            f"{listed(' = '.join(pair) for pair in twins)}. "
            "A copy under another subject would leak, so splits by subject keep such subjects together"
        )


def cohort_title(settings: Settings, group: str, cohort: Cohort) -> str:
    """The cohort's name, with the options that the user set, except paths."""
    step = settings.dataset if group == "dataset" else settings.test_dataset
    assert step is not None
    name = cohort.title or step.name
    if cohort.simulated and "simulated" not in name:
        name = f"simulated {name}"
    options = [key.removeprefix(f"{group}.") for key in settings.asked if key.startswith(f"{group}.")]
    shown = [
        key for key in options if not cohort.title and not isinstance(getattr(step.plugin, key), Path | bool)
    ]
    return " ".join([name, *(f"{key}={as_typed(settings.config[group][key])}" for key in shown)])


def _across(settings: Settings, train: Inspection, test: Inspection) -> Data:
    prefix = "test/"
    while any(name.startswith(prefix) for e in train.cohort.entries for name in (e.subject, e.recording)):
        prefix = f"_{prefix}"
    cohort = labels.with_positive(labels.joined(train.cohort, test.cohort, prefix))
    ids = [{entry.subject for entry in part.cohort.entries} for part in (train, test)]
    if both := sorted(ids[0] & ids[1]):
        notice(
            f"Both cohorts have subjects called {listed(both, 3)}. They count as different people; "
            "if they are not, the score leaks"
        )
    twins = find_twins({**train.marks, **{prefix + name: mark for name, mark in test.marks.items()}})
    surveys = {**train.surveys, **{prefix + name: survey for name, survey in test.surveys.items()}}
    title = (
        f"{cohort_title(settings, 'dataset', train.cohort)} to "
        f"{cohort_title(settings, 'test_dataset', test.cohort)}"
    )
    return Data([train, test], cohort, title, twins, surveys)


def design_rows(
    settings: Settings, cohort: Cohort, twins: Sequence[tuple[str, str]], training: int = 0
) -> Rows:
    """One row a recording, with the sites that the protocol holds out.

    Across cohorts, the first `training` entries train.
    """
    sites: list[object] = []
    if settings.protocol.name == "cross_cohort":
        sites = [index >= training for index in range(len(cohort.entries))]
    elif settings.protocol.name == "leave_one_site_out":
        name = settings.protocol.covariate
        if name not in covariate_names(cohort.entries):
            raise unknown(
                "covariate for leave_one_site_out (protocol.covariate)", name, covariate_names(cohort.entries)
            )
        if lacking := [entry.recording for entry in cohort.entries if name not in entry.covariates]:
            raise UserError(
                f"leave_one_site_out needs the {name} of {listed(lacking)}. Add it to the label table."
            )
        sites = [level(entry.covariates[name]) for entry in cohort.entries]
    return recording_rows(cohort, twins, sites)


def refuse_lost_class(before: Cohort, after: Cohort) -> None:
    lost = labels.subjects_by_class(before).keys() - labels.subjects_by_class(after).keys()
    refuse(
        after_exclusions(
            (f"The class '{name}' has no usable recording left." for name in sorted(lost)), after
        )
    )


def after_exclusions(problems: Iterable[str], cohort: Cohort) -> Iterator[str]:
    each = listed((f"{name} ({reason})" for name, reason in cohort.excluded.items()), 3)
    return (f"{problem} Excluded: {each}." if cohort.excluded else problem for problem in problems)
