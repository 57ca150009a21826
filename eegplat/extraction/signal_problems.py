"""What is wrong or suspicious in a cohort's signals, judged from the summaries of its recordings."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import listed, unknown
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.summary import RecordingSummary
from eegplat.messages.commands import as_overrides
from eegplat.messages.grouping import counted
from eegplat.messages.notices import notice, pass_on
from eegplat.messages.problems import Problem

Value = TypeVar("Value", bound=Hashable)
ODD_AMPLITUDE = 10


def judge_signals(
    cohort: Cohort, found: Mapping[str, RecordingSummary | Problem], chain: Chain, skip_unreadable: bool
) -> tuple[Cohort, SignalFormat | None]:
    """The usable recordings, with every exclusion and problem, and the format that they have in common."""
    absent = unfetched(cohort)
    summaries = {name: summary for name, summary in found.items() if isinstance(summary, RecordingSummary)}
    unreadable = {name: reason for name, reason in found.items() if isinstance(reason, Problem)}
    problems, excluded = list(cohort.problems), dict(cohort.excluded)
    if skip_unreadable and summaries:
        excluded |= {name: reason.reworded(f"unreadable: {reason}") for name, reason in unreadable.items()}
        link = "unreadable: a link to a file that `datalad get` has not fetched"
        excluded |= dict.fromkeys(absent, Problem(link, code="unfetched"))
    else:
        remedy = " skip_unreadable=true leaves it out." if summaries else ""
        problems += unfetched_problems(cohort)
        problems += [
            _unreadable(entry, unreadable[entry.recording], remedy)
            for entry in cohort.entries
            if entry.recording in unreadable
        ]
    for name, summary in summaries.items():
        pass_on(replace(item, recording=name) for item in summary.notices)

    short = {name: reason for name, summary in summaries.items() if (reason := _no_window(summary, chain))}
    if summaries:
        problems += _window_problems(summaries, short, chain)
    entries = [
        entry for entry in cohort.entries if entry.recording in summaries and entry.recording not in short
    ]
    usable = {entry.recording: summaries[entry.recording] for entry in entries}
    common = None
    if usable:
        common = _common_format(usable)
        problems += _channel_problems(usable, common, chain, cohort.common_channels)
        problems += _rate_problems(usable, chain)
        if len(kinds := _grouped(usable, lambda summary: summary.calibrated)) > 1:
            text = (
                f"Some recordings are uncalibrated ({listed(kinds[False], 3)}) and others are in microvolts "
                f"({listed(kinds[True], 3)}), so their amplitudes cannot be compared. Check dataset.unit."
            )
            problems.append(Problem(text, code="mixed_calibration"))
        _warn_of_oddities(entries, usable)
    return replace(cohort, entries=entries, excluded=excluded | short, problems=problems), common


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
    text = (
        f"{len(absent)} of {len(cohort.entries)} recordings are links to files that are not there: "
        f"{listed(absent, 3)}. In a DataLad or git-annex clone, fetch them with `datalad get .`{others}"
    )
    return [Problem(text, code="unfetched")]


def _unreadable(entry: Entry, reason: Problem, advice: str) -> Problem:
    text = (
        reason
        if entry.part or not entry.files
        else re.sub(f"^{re.escape(str(entry.files[0]))} ", "It ", reason)
    )
    return reason.reworded(f"{entry.recording} cannot be read. {text}{advice}", about=entry.recording)


def _grouped(
    summaries: Mapping[str, RecordingSummary], value: Callable[[RecordingSummary], Value]
) -> dict[Value, list[str]]:
    """The recordings by a value, the commonest value first."""
    groups: dict[Value, list[str]] = {}
    for name, summary in summaries.items():
        groups.setdefault(value(summary), []).append(name)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _no_window(summary: RecordingSummary, chain: Chain) -> str | None:
    window, sfreq = chain.window, chain.output_sfreq(summary.sfreq)
    if not summary.longest:
        return Problem("every sample is flat, not finite or marked bad", code="no_signal")
    if int(summary.longest * sfreq / summary.sfreq) < window.samples(sfreq):
        text = (
            f"its longest unbroken stretch is {summary.longest} samples "
            f"({summary.longest / summary.sfreq:g} s), "
            f"and the window is {window.samples(summary.sfreq)} samples ({window.seconds:g} s)"
        )
        return Problem(text, code="too_short")
    if window.events and not set(window.events) & set(summary.events):
        return Problem(f"it has none of the events {listed(window.events)}", code="no_events")
    return None


def _window_problems(
    summaries: Mapping[str, RecordingSummary], short: Mapping[str, str], chain: Chain
) -> Iterator[str]:
    events = {name for summary in summaries.values() for name in summary.events}
    if absent := [name for name in chain.window.events if name not in events]:
        yield from (
            Problem(str(unknown("event", name, events)), about=name, code="unknown_event") for name in absent
        )
    elif len(short) == len(summaries):
        best = max(summaries, key=lambda name: summaries[name].longest / summaries[name].sfreq)
        remedy = " Lower window.seconds." if summaries[best].longest else ""
        yield Problem(
            f"No recording holds a window. In the longest, {best}, {short[best]}.{remedy}", code="no_window"
        )


def _common_format(summaries: Mapping[str, RecordingSummary]) -> SignalFormat:
    orders = list(_grouped(summaries, lambda summary: tuple(summary.channels)))
    shared = tuple(name for name in orders[0] if all(name in order for order in orders))
    lines = list(_grouped(summaries, lambda summary: summary.line_freq))
    rates = tuple(_grouped(summaries, lambda summary: summary.sfreq))
    return SignalFormat(
        shared, rates, next(iter(summaries.values())).calibrated, None if lines[1:] else lines[0]
    )


def _channel_problems(
    summaries: Mapping[str, RecordingSummary], common: SignalFormat, chain: Chain, allowed: bool
) -> Iterator[str]:
    sets = _grouped(summaries, lambda summary: frozenset(summary.channels))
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
        yield Problem(f"The recordings share no channel: {lacking}.", code="no_shared_channel")
    elif allowed or set(chain.output_channels(sorted(everywhere))) <= set(common.channels):
        notice(
            "Only the channels that all recordings have are used, "
            f"not {listed(sorted(everywhere - set(common.channels)))}",
            code="common_channels",
        )
    else:
        yield Problem(
            f"The recordings differ in their channels: {lacking}. "
            f"dataset.channels=common uses the {len(common.channels)} shared ones.",
            code="channels_differ",
            remedy={"dataset.channels": "common"} if 2 * len(common.channels) > len(everywhere) else {},
        )


def _rate_problems(summaries: Mapping[str, RecordingSummary], chain: Chain) -> Iterator[str]:
    rates = _grouped(summaries, lambda summary: chain.output_sfreq(summary.sfreq))
    if len(rates) == 1:
        yield from chain.too_short(next(iter(rates)))
        return
    each = "; ".join(
        f"{rate:g} Hz in {counted(names, 'recordings')}" for rate, names in list(rates.items())[:3]
    )
    each += f"; and so on, at {len(rates)} rates" if len(rates) > 3 else ""
    steps = ",".join([*(step.name for step in chain.preprocessing), "resample"])
    remedy = {"preprocessing": f"[{steps}]", "preprocessing.resample.sfreq": f"{min(rates):g}"}
    yield Problem(
        f"The recordings differ in their sampling rates: {each}. Add the resampling step: "
        + " ".join(as_overrides(remedy)),
        code="rates_differ",
        remedy=remedy,
    )


def _warn_of_oddities(entries: Sequence[Entry], summaries: Mapping[str, RecordingSummary]) -> None:
    counts = Counter((entry.label, summaries[entry.recording].sfreq) for entry in entries if entry.label)
    labels, rates = {label for label, _ in counts}, {rate for _, rate in counts}
    if len(labels) > 1 and len(rates) > 1:
        table = np.array([[counts[label, rate] for rate in rates] for label in labels], float)
        if np.ptp(table / table.sum(axis=1, keepdims=True), axis=0).max() >= 1 / 3:
            each = "; ".join(f"{n} {label} at {rate:g} Hz" for (label, rate), n in sorted(counts.items()))
            notice(
                f"The sampling rate follows the label ({each}), so a classifier may learn the device",
                serious=True,
                code="rate_follows_label",
            )
    typical = float(np.median([summary.amplitude for summary in summaries.values()]))
    for name, summary in summaries.items():
        if not typical / ODD_AMPLITUDE <= summary.amplitude <= typical * ODD_AMPLITUDE:
            notice(
                f"An amplitude is far from the cohort's median of {typical:.3g}: check the unit "
                "(dataset.unit) and the gain",
                example=f"{name} has an amplitude of {summary.amplitude:.3g}",
                code="odd_amplitude",
            )
    files = Counter(entry.subject for entry in entries)
    are_single = all(len(summary.channels) == 1 for summary in summaries.values())
    lengths = {(entry.subject, summaries[entry.recording].seconds) for entry in entries}
    if are_single and min(files.values()) > 1 and len(lengths) <= len(entries) / 2:
        notice(
            "Every recording has one channel, and each subject has several of one length. If they are the "
            "channels of one recording, mark them with {channel} in dataset.pattern",
            serious=True,
            code="files_may_be_channels",
        )
