"""Checking, before any work, that a cohort has the length and the layout that its plugins need."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from eegplat.cohorts.cohort import Cohort
from eegplat.errors import UserError
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.summary import RecordingSummary
from eegplat.messages.notices import collecting
from eegplat.messages.problems import Problem, as_problem
from eegplat.recordings.signals import Recording, Windows


def with_needs_checked(
    cohort: Cohort, summaries: Mapping[str, RecordingSummary], common: SignalFormat | None, chain: Chain
) -> Cohort:
    """Leave out the recordings that are too short for a feature, and add the plugins' objections."""
    if common is None or not common.channels:
        return cohort
    usable = {entry.recording: summaries[entry.recording] for entry in cohort.entries}
    problems = list(layout_problems(chain, common))
    seconds = {name: _seconds_left(chain, summary.seconds) for name, summary in usable.items()}
    short = {name: reason for name, own in seconds.items() if (reason := chain.too_little_signal(own))}
    if len(short) == len(usable):
        longest = max(seconds, key=seconds.__getitem__)
        text = f"Every recording is too short. In the longest, {longest}, {short[longest]}."
        advice = f"`eegplat plugins list {short[longest].fields['feature']}` shows its options."
        problems.append(short[longest].reworded(f"{text} {advice}"))
        short = {}
    return replace(
        cohort,
        entries=[entry for entry in cohort.entries if entry.recording not in short],
        excluded={**cohort.excluded, **short},
        problems=[*cohort.problems, *problems],
    )


def layout_problems(chain: Chain, common: SignalFormat) -> Iterator[Problem]:
    """What the plugins' `check` methods object to in the channels, the rate or the windows."""
    channels, sfreq, calibrated = common.channels, common.rates[0], common.calibrated
    passband = (0.0, np.inf)
    try:
        for step in chain.preprocessing:
            nothing = np.empty((len(channels), 0))
            given = Recording(nothing, sfreq, channels, calibrated, common.line_freq, montage=common.montage)
            step.plugin.check(given, passband)
            with collecting():  # extraction gives these notices
                channels, sfreq = step.plugin.output_channels(channels), step.plugin.output_sfreq(sfreq)
            passband = step.plugin.output_passband(passband)
            calibrated = step.plugin.output_calibrated(calibrated)
        events = chain.window.events or ("",)
        outline = Windows(
            np.broadcast_to(np.nan, (len(events), len(channels), chain.window.samples(sfreq))),
            sfreq,
            channels,
            calibrated,
            common.line_freq,
            events=events,
            onsets=(0.0,) * len(events),
            offset=chain.window.offset,
            montage=common.montage,
            event_kinds=chain.window.events,
        )
        for feature in chain.features:
            feature.plugin.check(outline, passband)
    except UserError as error:
        yield as_problem(error)


def _seconds_left(chain: Chain, seconds: float) -> float:
    for step in chain.preprocessing:
        seconds = step.plugin.output_seconds(seconds)
    return seconds
