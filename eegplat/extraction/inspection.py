"""What is wrong or suspicious in a cohort's signals: all of it, before any feature is computed."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegplat.alike import counted, kind_of
from eegplat.errors import UserError, listed, unknown
from eegplat.extraction.cache import Cache
from eegplat.extraction.chain import Chain, SignalFormat
from eegplat.extraction.duplicates import Mark, find_duplicates
from eegplat.extraction.survey import Survey, survey_cohort
from eegplat.notices import notice, pass_on
from eegplat.parallel import Workers
from eegplat.problems import Problem
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Dataset, TableDataset
from eegplat.registry.sources import digest

Value = TypeVar("Value", bound=Hashable)
ODD_AMPLITUDE = 10


@dataclass(frozen=True)
class Inspection:
    """`cohort` lists the usable recordings alone, with every exclusion and problem found.

    `digest` covers the signals, subjects and labels. `marks` tell copies of a recording.
    A ready feature table has no `surveys` and no `format`, but the `columns` that are its features.
    """

    dataset: Step[Dataset]
    cohort: Cohort
    digest: str
    marks: Mapping[str, Mark]
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    format: SignalFormat | None = None
    columns: Sequence[str] = ()

    @cached_property
    def duplicates(self) -> list[tuple[str, str]]:
        return find_duplicates(self.marks)


def inspect_cohort(
    dataset: Step[Dataset],
    cohort: Cohort,
    chain: Chain,
    cache: Cache,
    workers: Workers,
    skip_unreadable: bool,
) -> Inspection:
    if isinstance(dataset.plugin, TableDataset):
        return _inspect_table(dataset, dataset.plugin, cohort)
    absent = unfetched(cohort)
    present = [entry for entry in cohort.entries if entry.recording not in absent]
    found = survey_cohort(dataset, replace(cohort, entries=present), cache, workers)
    surveys = {name: survey for name, survey in found.items() if isinstance(survey, Survey)}
    unreadable = {name: reason for name, reason in found.items() if isinstance(reason, str)}
    problems, excluded = list(cohort.problems), dict(cohort.excluded)
    if skip_unreadable and surveys:
        excluded |= {name: f"unreadable: {reason}" for name, reason in unreadable.items()}
        excluded |= dict.fromkeys(absent, "unreadable: a link to a file that `datalad get` has not fetched")
    else:
        remedy = " skip_unreadable=true leaves it out." if surveys else ""
        problems += unfetched_problems(cohort)
        problems += [
            _unreadable(entry, unreadable[entry.recording], remedy)
            for entry in present
            if entry.recording in unreadable
        ]
    for name, survey in surveys.items():
        pass_on(replace(item, recording=name) for item in survey.notices)
    content = _content_digest(cohort, {name: survey.digest for name, survey in surveys.items()})

    short = {name: reason for name, survey in surveys.items() if (reason := _no_window(survey, chain))}
    if surveys:
        problems += _window_problems(surveys, short, chain)
    entries = [
        entry for entry in cohort.entries if entry.recording in surveys and entry.recording not in short
    ]
    usable = {entry.recording: surveys[entry.recording] for entry in entries}
    common = None
    if usable:
        common = _common_format(usable)
        problems += _channel_problems(usable, common, chain, cohort.common_channels)
        problems += _rate_problems(usable, chain)
        if len(kinds := _grouped(usable, lambda survey: survey.calibrated)) > 1:
            problems.append(
                f"Some recordings are uncalibrated ({listed(kinds[False], 3)}) and others are in microvolts "
                f"({listed(kinds[True], 3)}), so their amplitudes cannot be compared. Check dataset.unit."
            )
        _warn_of_oddities(entries, usable)
    cohort = replace(cohort, entries=entries, excluded=excluded | short, problems=problems)
    marks = {name: (survey.digest, survey.sketch) for name, survey in usable.items()}
    return Inspection(dataset, cohort, content, marks, surveys, common)


def unfetched(cohort: Cohort) -> set[str]:
    """The recordings with a link that leads nowhere, as a clone has them before its files are fetched."""
    return {
        entry.recording
        for entry in cohort.entries
        if any(Path(file).is_symlink() and not Path(file).exists() for file in entry.files)
    }


def unfetched_problems(cohort: Cohort) -> list[str]:
    if not (absent := sorted(unfetched(cohort))):
        return []
    others = " skip_unreadable=true goes on without them." if len(absent) < len(cohort.entries) else ""
    return [
        f"{len(absent)} of {len(cohort.entries)} recordings are links to files that are not there: "
        f"{listed(absent, 3)}. In a DataLad or git-annex clone, fetch them with `datalad get .`{others}"
    ]


def _unreadable(entry: Entry, reason: str, remedy: str) -> Problem:
    if entry.files and not entry.part and reason.startswith(f"{entry.files[0]} "):
        reason = "It" + reason.removeprefix(str(entry.files[0]))
    general = reason
    for file in entry.files:
        general = general.replace(str(file), "0").replace(Path(file).name, "0")
    text = f"{entry.recording} cannot be read. {reason}{remedy}"
    offered = re.findall(r"(dataset\.columns=\[[\d,]+\])\.?$", reason)
    return Problem(text, about=entry.recording, kind=kind_of(general), remedy=offered)


def _inspect_table(dataset: Step[Dataset], plugin: TableDataset, cohort: Cohort) -> Inspection:
    table = plugin.table()
    everything = table.groupby(level=0, sort=False).indices
    rows = {e.recording: everything[e.recording] for e in cohort.entries if e.recording in everything}
    values = table[sorted(table.columns)].to_numpy(float)
    digests = {str(name): hashlib.sha256(values[at].tobytes()).hexdigest() for name, at in rows.items()}
    # A few coarse numbers can agree by chance.
    marks = {
        str(name): (digests[str(name)], None) for name, at in rows.items() if len(np.unique(values[at])) >= 8
    }
    return Inspection(
        dataset,
        cohort,
        digest(_content_digest(cohort, digests), sorted(table.columns)),
        marks,
        columns=list(map(str, table.columns)),
    )


def _content_digest(cohort: Cohort, digests: Mapping[str, str]) -> str:
    entries = [entry for entry in cohort.entries if entry.recording in digests]
    return digest(sorted((e.subject, e.recording, e.label or "", digests[e.recording]) for e in entries))


def _grouped(surveys: Mapping[str, Survey], value: Callable[[Survey], Value]) -> dict[Value, list[str]]:
    """The recordings by a value, the commonest value first."""
    groups: dict[Value, list[str]] = {}
    for name, survey in surveys.items():
        groups.setdefault(value(survey), []).append(name)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _no_window(survey: Survey, chain: Chain) -> str | None:
    window, sfreq = chain.window, chain.output_sfreq(survey.sfreq)
    if not survey.longest:
        return "every sample is flat, not finite or marked bad"
    if int(survey.longest * sfreq / survey.sfreq) < window.samples(sfreq):
        return (
            f"its longest unbroken stretch is {survey.longest} samples "
            f"({survey.longest / survey.sfreq:g} s), "
            f"and the window is {window.samples(survey.sfreq)} samples ({window.seconds:g} s)"
        )
    if window.events and not set(window.events) & set(survey.events):
        return f"it has none of the events {listed(window.events)}"
    return None


def _window_problems(surveys: Mapping[str, Survey], short: Mapping[str, str], chain: Chain) -> Iterator[str]:
    events = {name for survey in surveys.values() for name in survey.events}
    if absent := [name for name in chain.window.events if name not in events]:
        yield from (str(unknown("event", name, events)) for name in absent)
    elif len(short) == len(surveys):
        best = max(surveys, key=lambda name: surveys[name].longest / surveys[name].sfreq)
        remedy = " Lower window.seconds." if surveys[best].longest else ""
        yield f"No recording holds a window. In the longest, {best}, {short[best]}.{remedy}"


def _common_format(surveys: Mapping[str, Survey]) -> SignalFormat:
    orders = list(_grouped(surveys, lambda survey: tuple(survey.channels)))
    shared = tuple(name for name in orders[0] if all(name in order for order in orders))
    lines = list(_grouped(surveys, lambda survey: survey.line_freq))
    rates = tuple(_grouped(surveys, lambda survey: survey.sfreq))
    return SignalFormat(
        shared, rates, next(iter(surveys.values())).calibrated, None if lines[1:] else lines[0]
    )


def _channel_problems(
    surveys: Mapping[str, Survey], common: SignalFormat, chain: Chain, allowed: bool
) -> Iterator[str]:
    sets = _grouped(surveys, lambda survey: frozenset(survey.channels))
    if len(sets) == 1:
        return
    everywhere = frozenset().union(*sets)
    each = [
        f"{counted(names, 'recordings')} {'lack' if names[1:] else 'lacks'} "
        + listed(sorted(everywhere - channels))
        for channels, names in reversed(sets.items())
        if channels != everywhere
    ]
    lacking = "; ".join(each[:3]) + (f"; and so on, in {len(sets)} sets of channels" if each[3:] else "")
    if not common.channels:
        yield f"The recordings share no channel: {lacking}."
    elif allowed or set(chain.output_channels(sorted(everywhere))) <= set(common.channels):
        notice(
            "Only the channels that all recordings have are used, "
            f"not {listed(sorted(everywhere - set(common.channels)))}"
        )
    else:
        yield Problem(
            f"The recordings differ in their channels: {lacking}. "
            f"dataset.channels=common uses the {len(common.channels)} shared ones.",
            remedy=["dataset.channels=common"] if 2 * len(common.channels) > len(everywhere) else [],
        )


def _rate_problems(surveys: Mapping[str, Survey], chain: Chain) -> Iterator[str]:
    rates = _grouped(surveys, lambda survey: chain.output_sfreq(survey.sfreq))
    if len(rates) == 1:
        yield from chain.too_short(next(iter(rates)))
        return
    each = "; ".join(
        f"{rate:g} Hz in {counted(names, 'recordings')}" for rate, names in list(rates.items())[:3]
    )
    each += f"; and so on, at {len(rates)} rates" if len(rates) > 3 else ""
    steps = ",".join([*(step.name for step in chain.preprocessing), "resample"])
    remedy = [f"preprocessing=[{steps}]", f"preprocessing.resample.sfreq={min(rates):g}"]
    yield Problem(
        f"The recordings differ in their sampling rates: {each}. Add the resampling step: {' '.join(remedy)}",
        remedy=remedy,
    )


def _warn_of_oddities(entries: Sequence[Entry], surveys: Mapping[str, Survey]) -> None:
    counts = Counter((entry.label, surveys[entry.recording].sfreq) for entry in entries if entry.label)
    labels, rates = {label for label, _ in counts}, {rate for _, rate in counts}
    if len(labels) > 1 and len(rates) > 1:
        table = np.array([[counts[label, rate] for rate in rates] for label in labels], float)
        if np.ptp(table / table.sum(axis=1, keepdims=True), axis=0).max() >= 1 / 3:
            each = "; ".join(f"{n} {label} at {rate:g} Hz" for (label, rate), n in sorted(counts.items()))
            notice(
                f"The sampling rate follows the label ({each}), so a classifier may learn the device",
                serious=True,
            )
    typical = float(np.median([survey.amplitude for survey in surveys.values()]))
    for name, survey in surveys.items():
        if not typical / ODD_AMPLITUDE <= survey.amplitude <= typical * ODD_AMPLITUDE:
            notice(
                f"An amplitude is far from the cohort's median of {typical:.3g}: check the unit "
                "(dataset.unit) and the gain",
                example=f"{name} has an amplitude of {survey.amplitude:.3g}",
            )
    files = Counter(entry.subject for entry in entries)
    are_single = all(len(survey.channels) == 1 for survey in surveys.values())
    lengths = {(entry.subject, surveys[entry.recording].seconds) for entry in entries}
    if are_single and min(files.values()) > 1 and len(lengths) <= len(entries) / 2:
        notice(
            "Every recording has one channel, and each subject has several of one length. If they are the "
            "channels of one recording, mark them with {channel} in dataset.pattern",
            serious=True,
        )


def matched(train: Inspection, test: Inspection) -> tuple[Inspection, Inspection]:
    """Two cohorts in one format: the channels that they share, at the training cohort's rate."""
    if train.format is None or test.format is None:
        if train.format is not test.format:
            raise UserError("dataset and test_dataset must both be recordings, or both be feature tables.")
        return train, test
    train.format.check_calibration(test.format.calibrated)
    shared = tuple(name for name in train.format.channels if name in test.format.channels)
    if not shared:
        raise UserError(
            f"The two cohorts share no channel: dataset has {listed(train.format.channels)}, "
            f"and test_dataset has {listed(test.format.channels)}."
        )
    if dropped := sorted({*train.format.channels, *test.format.channels} - set(shared)):
        notice(f"Only the {len(shared)} channels of both cohorts are used, not {listed(dropped, 32)}")
    common = replace(train.format, channels=shared)
    return replace(train, format=common), replace(
        test, format=replace(common, line_freq=test.format.line_freq)
    )
