"""A run's data: listed, checked, and turned into rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegplat.configuration.settings import Settings, as_typed
from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation import labels
from eegplat.evaluation.covariates import covariate_names, encoded, level, levels_of
from eegplat.evaluation.rows import Rows, recording_rows
from eegplat.extraction.cache import Cache
from eegplat.extraction.inspection import Inspection, inspect_cohort, matched, twins_across
from eegplat.extraction.survey import Survey
from eegplat.extraction.table import FeatureTable, extract, stacked
from eegplat.notices import Notice, notice, pass_on
from eegplat.recordings.cohort import Cohort
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Dataset
from eegplat.registry.sources import digest

TEST = "test/"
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
    cohorts = [step.plugin.cohort() for step in _datasets(settings)]
    for cohort in cohorts:
        refuse(labels.listing_problems(cohort))
        refuse(labels.label_problems(cohort))
    if len(cohorts) == 1:
        refuse(design_problems(settings, cohorts[0], ()))
    for step in [*settings.method.selectors, settings.method.classifier]:
        step.plugin.build(settings.method.seed)
    return cohorts


def design_problems(settings: Settings, cohort: Cohort, twins: Sequence[tuple[str, str]]) -> Iterator[str]:
    try:
        levels_of(cohort.entries, settings.options.regress)
        rows = _recording_rows(settings, cohort, twins)
    except UserError as error:
        yield str(error)
        return
    if not settings.protocol.by_window:
        yield from settings.protocol.problems(rows)


def gather(settings: Settings, cache: Cache) -> Data:
    """The usable recordings, after every check that needs no features."""
    listings = checked_listings(settings)
    parts = [
        inspected(settings, step, cohort, cache)
        for step, cohort in zip(_datasets(settings), listings, strict=True)
    ]
    for part, listing in zip(parts, listings, strict=True):
        refuse(part.cohort.problems)
        _refuse_lost_class(listing, part.cohort)
    if len(parts) == 1:
        [part] = parts
        title = cohort_title(settings, "dataset", part.cohort)
        data = Data(parts, labels.with_positive(part.cohort), title, part.twins, part.surveys)
    else:
        data = _across(settings, *matched(*parts))
    announce(data.cohort.excluded, data.twins)
    refuse(_after_exclusions(design_problems(settings, data.cohort, data.twins), data.cohort))
    return data


def inspected(settings: Settings, dataset: Step[Dataset], cohort: Cohort, cache: Cache) -> Inspection:
    return inspect_cohort(
        dataset, cohort, settings.chain, cache, settings.workers, settings.options.skip_unreadable
    )


def feature_table(settings: Settings, parts: Sequence[Inspection], cache: Cache) -> FeatureTable:
    return stacked(
        [
            extract(part, settings.chain, cache, settings.workers, settings.options.max_table_gb)
            for part in parts
        ]
    )


def rows_of(settings: Settings, data: Data, table: FeatureTable) -> tuple[Cohort, Rows]:
    """The cohort with the recordings that gave no window excluded, and the rows of all others."""
    entries = data.cohort.entries
    empty = windowless(data.cohort, table)
    kept = replace(data.cohort, entries=[entry for entry in entries if entry.recording not in empty])
    _refuse_lost_class(data.cohort, replace(kept, excluded=empty))
    rows = _recording_rows(settings, data.cohort, data.twins).take(
        np.repeat(np.arange(len(entries)), table.counts)
    )
    rows = replace(rows, values=table.values, columns=table.columns)
    if settings.options.regress:
        names, values = encoded(
            [entry.covariates for entry in entries], levels_of(entries, settings.options.regress)
        )
        values = np.hstack([rows.values, values[rows.recording]])
        rows = replace(rows, values=values, columns=[*rows.columns, *names], covariates=len(names))
    cohort = replace(data.cohort, excluded={**data.cohort.excluded, **empty})
    refuse(_after_exclusions(settings.protocol.problems(rows), cohort))
    if undefined := [
        name for name, empty in zip(table.columns, np.isnan(table.values).all(axis=0), strict=True) if empty
    ]:
        refuse(
            ["Every feature is undefined in every window. Check the signals with `eegplat inspect`."]
            * (len(undefined) == len(table.columns))
        )
        notice(f"These features are undefined in every window: {listed(undefined, 4)}")
    return cohort, rows


def windowless(cohort: Cohort, table: FeatureTable) -> dict[str, str]:
    reason = "no whole window is left after preprocessing"
    empty = {
        entry.recording: reason
        for entry, count in zip(cohort.entries, table.counts, strict=True)
        if not count
    }
    if len(empty) == len(cohort.entries):
        raise UserError(f"In every recording, {reason}. Lower window.seconds, or crop or reject less.")
    announce(empty, ())
    return empty


def losses_by_class(cohort: Cohort, table: FeatureTable) -> dict[str, float]:
    """The share of each class's windows that gaps, faults and rejection took."""
    label = np.array([entry.label for entry in cohort.entries])
    lost = {
        str(name): max(
            0.0, 1 - float(table.counts[label == name].sum() / max(1, table.room[label == name].sum()))
        )
        for name in np.unique(label)
    }
    if max(lost.values()) - min(lost.values()) >= 0.05:
        each = ", ".join(f"{share:.0%} of {name}" for name, share in lost.items())
        notice(
            f"The classes lost different shares of their windows ({each}), so artefacts may tell them apart"
        )
    return lost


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


def _datasets(settings: Settings) -> list[Step[Dataset]]:
    return [settings.dataset, *filter(None, [settings.test_dataset])]


def _across(settings: Settings, train: Inspection, test: Inspection) -> Data:
    cohort = labels.with_positive(labels.joined(train.cohort, test.cohort, TEST))
    ids = [{entry.subject for entry in part.cohort.entries} for part in (train, test)]
    if both := sorted(ids[0] & ids[1]):
        notice(
            f"Both cohorts have subjects called {listed(both, 3)}. They count as different people; "
            "if they are not, the score leaks"
        )
    twins = [*train.twins, *((a, TEST + b) for a, b in twins_across(train, test))]
    twins += [(TEST + a, TEST + b) for a, b in test.twins]
    surveys = {**train.surveys, **{TEST + name: survey for name, survey in test.surveys.items()}}
    title = (
        f"{cohort_title(settings, 'dataset', train.cohort)} to "
        f"{cohort_title(settings, 'test_dataset', test.cohort)}"
    )
    return Data([train, test], cohort, title, twins, surveys)


def _recording_rows(settings: Settings, cohort: Cohort, twins: Sequence[tuple[str, str]]) -> Rows:
    sites: list[object] = []
    if settings.protocol.name == "cross_cohort":
        sites = [entry.recording.startswith(TEST) for entry in cohort.entries]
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


def _refuse_lost_class(before: Cohort, after: Cohort) -> None:
    lost = labels.subjects_by_class(before).keys() - labels.subjects_by_class(after).keys()
    refuse(
        _after_exclusions(
            (f"The class '{name}' has no usable recording left." for name in sorted(lost)), after
        )
    )


def _after_exclusions(problems: Iterable[str], cohort: Cohort) -> Iterator[str]:
    each = listed((f"{name} ({reason})" for name, reason in cohort.excluded.items()), 3)
    return (f"{problem} Excluded: {each}." if cohort.excluded else problem for problem in problems)
