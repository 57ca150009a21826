"""Pictures of a cohort's signals as they were read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from eegplat.extraction.summary import FREQUENCIES, longest_segment
from eegplat.recordings.signals import Recording
from eegplat.reporting.figures.drawing import PAGE_WIDTH, RED, colour, panels, wrapped
from eegplat.reporting.signal_overview import Example, SignalOverview, allowing_gaps

TRACE_SECONDS = 5
_MOST_TRACES = 20
_MOST_SIDE_BY_SIDE, _MOST_COLUMNS = 26, 66
#: In inches: a line of small text, what a map needs for its colour bar and names, and the tallest figure.
_LINE, _MARGINS, _TALLEST = 0.11, 1.35, 8.6
#: The scale of lost signal reaches at least this far, so that a small loss looks small.
_LEAST_SECONDS = 10.0
_ABSENT = "#C9CED4"


def spectra_by_class(signals: SignalOverview) -> Figure:
    figure, axes = panels(PAGE_WIDTH, 2.7, columns=2)
    for index, (label, rows) in enumerate(signals.classes.items()):
        subjects = signals.subject_spectra(rows)
        with allowing_gaps():
            mean, quartiles = np.nanmean(subjects, axis=0), np.nanpercentile(subjects, [25, 75], axis=0)
        for ax, top in zip(axes, (30, np.inf), strict=True):
            shown = top >= FREQUENCIES
            name = f"{wrapped(label, 30, 1)} ({len(subjects)})"
            ax.plot(FREQUENCIES[shown], 10 ** mean[shown], color=colour(index), label=name)
            ax.fill_between(
                FREQUENCIES[shown], *10 ** quartiles[:, shown], color=colour(index), alpha=0.15, linewidth=0
            )
    for ax in axes:
        ax.set(xlabel="Frequency (Hz)", yscale="log", xmargin=0)
        _plain_log_ticks(ax.yaxis)
    axes[0].set_ylabel(f"Power density ({signals.unit}\N{SUPERSCRIPT TWO}/Hz)")
    axes[1].legend(
        axes[1].lines[:8], [line.get_label() for line in axes[1].lines[:8]], title="Class (subjects)"
    )
    return figure


def channel_maps(signals: SignalOverview, outlying: Sequence[Example]) -> Figure:
    """Amplitude and lost seconds, as recordings by channels. Many channels put one map above the other."""
    count, stacked = len(signals.entries), len(signals.channels) > _MOST_SIDE_BY_SIDE
    height = min(_TALLEST / (1 + stacked) - _MARGINS, max(0.9, _LINE * count))
    figure, axes = panels(PAGE_WIDTH, (height + _MARGINS) * (1 + stacked), *((2, 1) if stacked else (1, 2)))
    positive, lost = signals.amplitudes[signals.amplitudes > 0], signals.lost * signals.seconds[:, None]
    usual = float(np.median(positive)) if positive.size else 1.0
    most = max(_LEAST_SECONDS, float(np.nan_to_num(lost).max()))
    maps = (
        (signals.amplitudes.clip(usual / 100), "RdBu_r", LogNorm(usual / 10, usual * 10), "both"),
        (lost, "Oranges", PowerNorm(0.5, 0, most), "neither"),
    )
    bars = []
    for ax, (values, palette, norm, extend) in zip(axes, maps, strict=True):
        cmap = colormaps[palette].with_extremes(bad=_ABSENT)
        image = ax.imshow(values, cmap=cmap, norm=norm, aspect="auto", interpolation="none")
        bars.append(
            figure.colorbar(image, ax=ax, location="top", extend=extend, aspect=30 * (1 + stacked), pad=0.01)
        )
        step = -(-len(signals.channels) // _MOST_COLUMNS)
        names = [wrapped(name, 10, 1) for name in signals.channels[::step]]
        ax.set_xticks(range(0, len(signals.channels), step), names, rotation=90, size=5.5 if stacked else 6)
        ax.set_yticks([])
        for rows in list(signals.classes.values())[1:]:
            ax.axhline(rows[0] - 0.5, color="black", linewidth=0.8)
    bars[0].set_label(f"Amplitude (robust SD, {signals.unit})")
    _plain_log_ticks(bars[0].ax.xaxis)
    bars[1].set_label("Signal lost (seconds)")
    ticks = [0, *(float(f"{most * share:.1g}") for share in (0.05, 0.25)), float(np.floor(most))]
    bars[1].set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    for ax in axes if stacked else axes[:1]:
        _name_recordings(ax, signals, [example.row for example in outlying], int(height / _LINE + 1e-9))
    for ax in axes if stacked else axes[1:]:
        for label, rows in signals.classes.items():
            name = wrapped(label, 20, 1)
            is_tall = len(rows) / count * height > 0.07 * len(name)
            style = {"rotation": 270 * is_tall, "size": 8 if is_tall else 6.5, "va": "center"}
            ax.text(1.01, rows.mean(), name, style, transform=ax.get_yaxis_transform())
    return figure


def _name_recordings(ax: Axes, signals: SignalOverview, outlying: Sequence[int], room: int) -> None:
    """Name every row if there is `room`, or else those that stand out. A line leads to such a row."""
    count = len(signals.entries)
    rows = np.arange(count) if count <= room else np.array(sorted(outlying[:room]), int)
    gap, turn = count / room, np.arange(len(rows))
    places = np.maximum.accumulate(rows - gap * turn).clip(max=count - 1 - gap * (len(rows) - 1)) + gap * turn
    places = rows if count <= room else places
    names = [_ending(signals.entries[row].recording, 26) for row in rows.tolist()]
    ax.set_yticks(places, names, size=6)
    ax.set_ylim(count - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, pad=9)
    for row, place, label in zip(rows, places, ax.get_yticklabels(), strict=True):
        if row in outlying:
            label.set(color=RED, weight="bold")
            line: dict[str, Any] = {"color": RED, "linewidth": 0.7, "clip_on": False, "in_layout": False}
            ax.plot([-0.11 / PAGE_WIDTH * 2, 0], [place, row], transform=ax.get_yaxis_transform(), **line)


def traces(recording: Recording, name: str, example: Example) -> Figure:
    """A few seconds of some channels, each around its own median."""
    length = max(2, round(TRACE_SECONDS * recording.sfreq))
    start, stop = longest_segment(recording) if recording.segments else (0, recording.data.shape[1])
    start = max(start, (start + stop - length) // 2)
    stop = min(stop, start + length)
    count = len(recording.channels)
    rows = set(np.linspace(0, count - 1, min(count, _MOST_TRACES)).round().astype(int).tolist())
    rows |= {row for row, channel in enumerate(recording.channels) if channel == example.channel}
    shown = recording.data[sorted(rows), start:stop]
    shown = np.where(np.isfinite(shown), shown, np.nan)
    with allowing_gaps():
        shown = shown - np.nanmedian(shown, axis=1, keepdims=True)
        spread = np.nanmedian(np.nanpercentile(abs(shown), 98, axis=1))
    gap = float(f"{2 * spread:.1g}") if spread > 0 else 1.0
    figure, ax = panels(3.45, 3.2)
    times = np.arange(start, stop) / recording.sfreq
    channels = [recording.channels[row] for row in sorted(rows)]
    for place, (channel, signal) in enumerate(zip(channels, shown, strict=True)):
        ink = RED if channel == example.channel else "#1B1F24"
        ax.plot(times, signal / gap - place, color=ink, linewidth=0.4, rasterized=True)
    ax.set_yticks(-np.arange(len(channels)), [wrapped(channel, 10, 1) for channel in channels], size=6.5)
    unit = "\N{MICRO SIGN}V" if recording.calibrated else "units"
    ax.set(xlabel=f"Seconds (rows are {gap:g} {unit} apart)", xmargin=0, ylim=(-len(channels), 1))
    ax.set_title(f"{_ending(name, 36)}\n{wrapped(example.reason.partition(' (')[0], 44)}", loc="left", size=8)
    return figure


def _plain_log_ticks(axis: Axis) -> None:
    """The default labels are mathematical text, which the house style does not parse."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def _ending(name: str, width: int) -> str:
    """Recordings differ at the end of their names."""
    return name if len(name) <= width else "\N{HORIZONTAL ELLIPSIS}" + name[1 - width :]
