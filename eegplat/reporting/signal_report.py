"""The page of `eegplat inspect`: the data, seen before it is scored."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from eegplat.cohorts.cohort import Cohort
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.messages.notices import collecting
from eegplat.output.files import written_whole
from eegplat.output.tables import Table
from eegplat.reporting.figures.drawing import house_style, picture
from eegplat.reporting.figures.signals import channel_maps, spectra_by_class, traces
from eegplat.reporting.page import Element, Page, Picture, Section, Text
from eegplat.reporting.signal_overview import (
    NO_LABEL,
    ODD_LOSS,
    ODD_RATIO,
    ODD_SHAPE,
    Example,
    SignalOverview,
)

MOST_TYPICAL, MOST_OUTLYING, MOST_LISTED = 4, 4, 200
SCREEN_DPI = 130
_SPECTRA = (
    "Mean spectrum by class. Lines are geometric means over channels and subjects, and bands hold the middle "
    "half of the subjects. Classes that part at the mains frequency, or at a filter's edge, may have been "
    "recorded in different ways."
)
_CHANNELS = (
    "Amplitude and lost signal of each channel. A row that stands out is a recording with another gain or "
    "unit, and a column is an electrode. The recordings that are listed below as standing out are named in "
    "red. Lost signal is flat, not finite or marked bad. Grey is a channel that is absent or, among the "
    "amplitudes, unusable."
)


def write_signal_report(
    file: Path, title: str, listing: Cohort, found: CheckedCohort, in_brief: Mapping[str, Sequence[str]]
) -> None:
    """`in_brief` holds one line for each kind of `problems`, `warnings` and `excluded`."""
    subjects = len({entry.subject for entry in listing.entries})
    subtitle = f"{subjects} subjects, {len(listing.entries)} recordings, as read and before any preprocessing"
    sections = [Section("The cohort", list(_summary(listing, found, in_brief)))]
    if found.summaries:
        with house_style():
            sections += _signals(SignalOverview.of(listing.entries, found.summaries), found)
    with written_whole(file) as draft:
        draft.write_text(Page(title, subtitle, sections).html(), "utf-8")


def _summary(
    listing: Cohort, found: CheckedCohort, in_brief: Mapping[str, Sequence[str]]
) -> Iterator[Element]:
    yield from (Text(line, "alarm", "Stops a run.") for line in in_brief["problems"])
    yield from (Text(line, "caution") for line in in_brief["warnings"])
    yield from (Text(line, "note") for line in in_brief["excluded"])
    classes: dict[str, list[str]] = {}
    for entry in listing.entries:
        classes.setdefault(entry.label or NO_LABEL, []).append(entry.subject)
    rows = [[label, len(set(subjects)), len(subjects)] for label, subjects in sorted(classes.items())]
    if rows:
        yield Table("What was listed.", ["Class", "Subjects", "Recordings"], rows)
    if found.columns:
        yield Text("This data set holds ready features, so there are no signals to draw.", "note")
        columns = [[name] for name in found.columns]
        yield Table(f"The {len(columns)} columns taken as features", ["Column"], columns, folded=True)
    elif not found.summaries:
        yield Text("No recording could be read, so there are no signals to draw.", "note")


def _signals(signals: SignalOverview, found: CheckedCohort) -> list[Section]:
    draw = partial(picture, stamp="Simulated data" * found.cohort.simulated, dpi=SCREEN_DPI)

    def shown(example: Example) -> Picture:
        entry = signals.entries[example.row]
        with collecting():  # the summary has passed these on
            recording = found.dataset.plugin.load(entry)
        caption = f"{entry.recording}: {example.reason}. From the middle of its longest unbroken stretch."
        return draw(f"traces_{example.row}", caption, traces(recording, entry.recording, example))

    spectra: Element = Text("No recording has two unbroken seconds, which a spectrum needs.", "note")
    if not np.isnan(signals.spectra).all():
        spectra = draw("spectra", _SPECTRA, spectra_by_class(signals))
    outlying = signals.outlying()
    worst = outlying[:MOST_OUTLYING] or signals.farthest()
    return [
        Section("Spectra", [spectra]),
        Section("Channels", [draw("channels", _CHANNELS, channel_maps(signals, outlying))]),
        Section("Typical recordings", [shown(example) for example in signals.typical()[:MOST_TYPICAL]]),
        Section("Outlying recordings", [*_outliers(outlying, signals), *map(shown, worst)]),
    ]


def _outliers(outlying: Sequence[Example], signals: SignalOverview) -> Iterator[Element]:
    yield Text(
        f"Recordings that stand out: {len(outlying)} of {len(signals.entries)}. That is an amplitude, in "
        f"all channels or in one, {ODD_RATIO:g} times above or below the usual; over {ODD_LOSS:.0%} of a "
        f"channel's time lost; or a spectrum whose shape is off by a factor of {ODD_SHAPE:g} between 1 and "
        "45 Hz. None is left out of a run for it."
    )
    yield Text(
        "A single channel is judged against its own recording. Its amplitude is divided by the recording's "
        "level, which is that of its median channel, and the result is compared with the same channel's in "
        "the other recordings. So a channel can stand out here and look ordinary in the map, if the rest "
        "of its row is faint."
    )
    rows = [
        [(entry := signals.entries[example.row]).recording, entry.label or NO_LABEL, example.reason]
        for example in outlying[:MOST_LISTED]
    ]
    if rows:
        caption = f"The worst {MOST_LISTED}" if outlying[MOST_LISTED:] else "The recordings that stand out"
        yield Table(caption, ["Recording", "Class", "Why"], rows, texts=3, folded=len(rows) > 10)
