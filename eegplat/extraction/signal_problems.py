"""What is wrong or suspicious in a cohort's signals, judged from the summaries of its recordings."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.reading_problems import FEW_UNREADABLE, SKIP, reading_problems
from eegplat.errors import listed, unknown
from eegplat.extraction.bad_samples import without_faults
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.summary import RecordingSummary
from eegplat.kinds.datasets import Dataset
from eegplat.messages.commands import as_options, as_overrides
from eegplat.messages.grouping import counted
from eegplat.messages.notices import collecting, notice, pass_on
from eegplat.messages.problems import Problem

Value = TypeVar("Value", bound=Hashable)
ODD_AMPLITUDE = 10
_NEARLY_ALL = 0.875
#: Recordings with fewer seconds than this are more likely misread than short.
_SHORTEST_WINDOW = 0.5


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
        assumed = [
            s.amplitude for s in summaries.values() if any(n.code == "unit_assumed" for n in s.notices)
        ]
        problems += unfetched_problems(cohort)
        problems += reading_problems(cohort.entries, unreadable, len(summaries), assumed)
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
        problems += _calibration_problems(usable, chain)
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
    are_few = len(absent) <= FEW_UNREADABLE * len(cohort.entries)
    return [Problem(text, code="unfetched", remedy=SKIP if are_few else {})]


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
        advice, remedy = _cause_of_short_stretches(summaries, chain)
        text = f"No recording holds a window. In the longest, {best}, {short[best]}. {advice}"
        yield Problem(text.strip(), code="no_window", remedy=remedy)


def _cause_of_short_stretches(
    summaries: Mapping[str, RecordingSummary], chain: Chain
) -> tuple[str, dict[str, Any]]:
    """Tell recordings that faults cut into pieces from ones that are short, or that seem short by mistake."""
    typical = sorted(summaries.values(), key=lambda s: s.longest / s.sfreq)[len(summaries) // 2]
    stretch, lost = typical.longest / typical.sfreq, np.nan_to_num(typical.lost)
    if typical.seconds >= chain.window.seconds:
        culprits = [
            name for name, share in zip(typical.channels, lost, strict=True) if np.median(lost) < share < 1
        ]
        if culprits and len(culprits) <= len(lost) / 4:
            text = (
                f"The recordings are long enough, but flat or missing samples in {listed(culprits)} cut them "
                "into pieces. Leave such channels out with dataset.channels, or rebuild them with the step "
                "interpolate."
            )
            return text, {"dataset.channels": [name for name in typical.channels if name not in culprits]}
        if any(item.code == "times_jump" for item in typical.notices):
            return "The recordings are long enough, but their times jump. Check the column of times.", {}
        if np.median(lost) > 0:
            text = (
                f"The recordings are long enough, but {np.median(lost):.0%} of a typical one is flat, "
                "missing or marked bad. `eegplat inspect --output signals.html` shows where."
            )
            return text, {}
    if stretch < _SHORTEST_WINDOW:
        text = f"A typical recording has {len(typical.channels)} channels at {typical.sfreq:g} Hz."
        return f"{text} Check dataset.sfreq, and that the files hold raw signals.", {}
    seconds = np.floor(stretch * 10) / 10
    text = (
        f"If {typical.sfreq:g} Hz is the true rate, most hold a window of {seconds:g} s: set window.seconds."
    )
    return text, {"window.seconds": f"{seconds:g}"}


def why_no_window_is_left(dataset: Dataset, cohort: Cohort, chain: Chain) -> Problem:
    """Name the step, or the option, that leaves the cohort's first recording without a window."""
    window, start = chain.window, "No recording has a whole window left."
    with collecting():
        recording = without_faults(dataset.load(cohort.entries[0]), chain.rebuilt_channels)
        if window.events and not len(window.starts(recording)):
            text = (
                f"{start} The windows of {window.seconds:g} s from {window.offset:g} s after the events "
                "reach beyond the signal, or across a gap. Change window.seconds or window.offset."
            )
            return Problem(text, code="no_window_left")
        for step in chain.preprocessing:
            recording = step.plugin.apply(recording)
            if not len(window.starts(recording)):
                longest = (
                    max((stop - first for first, stop in recording.segments), default=0) / recording.sfreq
                )
                text = (
                    f"{start} The step {step.name} leaves {longest:.3g} s in one piece, and a window takes "
                    f"{window.seconds:g} s. Change the options under preprocessing.{step.name}, or leave it "
                    "out."
                )
                return Problem(text, code="no_window_left", fields={"step": step.name})
    return Problem(
        f"{start} `eegplat inspect --output signals.html` shows the signals.", code="no_window_left"
    )


def _with_step(chain: Chain, name: str) -> dict[str, list[str]]:
    return {"preprocessing": list(dict.fromkeys([*(step.name for step in chain.preprocessing), name]))}


def _calibration_problems(summaries: Mapping[str, RecordingSummary], chain: Chain) -> Iterator[str]:
    if len(kinds := _grouped(summaries, lambda summary: summary.calibrated)) > 1 and not chain.removes_scale:
        yield Problem(
            f"Some recordings are uncalibrated ({listed(kinds[False], 3)}) and others are in microvolts "
            f"({listed(kinds[True], 3)}), so their amplitudes cannot be compared. Check dataset.unit, or add "
            "the step rescale, which divides each recording by its own amplitude.",
            code="mixed_calibration",
            remedy=_with_step(chain, "rescale"),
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
    counts = Counter(name for summary in summaries.values() for name in summary.channels)
    usual = [name for name, count in counts.items() if count >= _NEARLY_ALL * len(summaries)]
    odd = [name for name, summary in summaries.items() if not set(usual) <= set(summary.channels)]
    # A few files of another cap should not cost all the others most of their channels.
    if (
        not allowed
        and 2 * len(common.channels) < len(usual)
        and len(odd) <= (1 - _NEARLY_ALL) * len(summaries)
        and not _needs_only(chain, everywhere, common)
    ):
        yield Problem(
            f"The recordings differ in their channels: {lacking}. Only {len(common.channels)} are in all of "
            f"them. To keep {len(usual)}, name them in dataset.channels, and leave out "
            f"{counted(odd, 'recordings')} with skip_unreadable=true. dataset.channels=common keeps every "
            "recording instead.",
            code="channels_differ",
            remedy={"dataset.channels": usual, **SKIP},
        )
    elif not common.channels:
        yield Problem(f"The recordings share no channel: {lacking}.", code="no_shared_channel")
    elif allowed or _needs_only(chain, everywhere, common):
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
            remedy={"dataset.channels": "common"},
        )


def _needs_only(chain: Chain, channels: Collection[str], common: SignalFormat) -> bool:
    """Tell whether preprocessing keeps no other channels than the shared ones."""
    return bool(common.channels) and set(chain.output_channels(sorted(channels))) <= set(common.channels)


def _rate_problems(summaries: Mapping[str, RecordingSummary], chain: Chain) -> Iterator[str]:
    rates = _grouped(summaries, lambda summary: chain.output_sfreq(summary.sfreq))
    if len(rates) == 1:
        yield from chain.too_short(next(iter(rates)))
        return
    each = "; ".join(
        f"{rate:.10g} Hz in {counted(names, 'recordings')}" for rate, names in list(rates.items())[:3]
    )
    each += f"; and so on, at {len(rates)} rates" if len(rates) > 3 else ""
    remedy = as_options(
        {**_with_step(chain, "resample"), "preprocessing.resample.sfreq": f"{min(rates):.6g}"}
    )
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
