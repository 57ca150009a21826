"""Pictures of a cohort's signals as they were read."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from eegplat.extraction.summary import FREQUENCIES, longest_segment
from eegplat.recordings.signals import Recording
from eegplat.reporting.figures.drawing import RED, colour, panels, wrapped
from eegplat.reporting.signal_overview import Example, SignalOverview, allowing_gaps

TRACE_SECONDS = 5
_MOST_TRACES = 20
_MOST_NAMES = 70
_ABSENT = "#C9CED4"


def spectra_by_class(signals: SignalOverview) -> Figure:
    figure, axes = panels(9.2, 3.0, columns=2)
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


def channel_maps(signals: SignalOverview) -> Figure:
    """Amplitude and lost time, as recordings by channels."""
    count = len(signals.entries)
    figure, (left, right) = panels(9.2, min(11.0, 1.7 + 0.11 * count), columns=2, sharey=True)
    positive = signals.amplitudes[signals.amplitudes > 0]
    usual = float(np.median(positive)) if positive.size else 1.0
    maps = (
        (left, signals.amplitudes.clip(usual / 100), "RdBu_r", LogNorm(usual / 10, usual * 10), "both"),
        (right, signals.lost, "Oranges", PowerNorm(0.5, 0, 1), "neither"),
    )
    bars = []
    for ax, values, palette, norm, extend in maps:
        cmap = colormaps[palette].with_extremes(bad=_ABSENT)
        image = ax.imshow(values, cmap=cmap, norm=norm, aspect="auto", interpolation="none")
        bars.append(figure.colorbar(image, ax=ax, location="top", extend=extend, aspect=35, pad=0.01))
        step = -(-len(signals.channels) // 40)
        names = [wrapped(name, 10, 1) for name in signals.channels[::step]]
        ax.set_xticks(range(0, len(signals.channels), step), names, rotation=90, size=6.5)
        for rows in list(signals.classes.values())[1:]:
            ax.axhline(rows[0] - 0.5, color="black", linewidth=0.8)
    bars[0].set_label(f"Amplitude (robust SD, {signals.unit})")
    _plain_log_ticks(bars[0].ax.xaxis)
    bars[1].set_label("Time lost")
    bars[1].set_ticks([0, 0.01, 0.1, 0.25, 0.5, 1], labels=["0", "1%", "10%", "25%", "50%", "100%"])
    step = -(-count // _MOST_NAMES)
    names = [_ending(entry.recording, 28) for entry in signals.entries[::step]]
    left.set_yticks(range(0, count, step), names, size=6)
    for label, rows in signals.classes.items():
        place = right.get_yaxis_transform()
        right.text(1.01, rows.mean(), wrapped(label, 20, 1), transform=place, rotation=270, va="center")
    return figure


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
    figure, ax = panels(4.5, 3.2)
    times = np.arange(start, stop) / recording.sfreq
    channels = [recording.channels[row] for row in sorted(rows)]
    for place, (channel, signal) in enumerate(zip(channels, shown, strict=True)):
        ink = RED if channel == example.channel else "#1B1F24"
        ax.plot(times, signal / gap - place, color=ink, linewidth=0.4, rasterized=True)
    ax.set_yticks(-np.arange(len(channels)), [wrapped(channel, 10, 1) for channel in channels], size=6.5)
    unit = "\N{MICRO SIGN}V" if recording.calibrated else "units"
    ax.set(xlabel=f"Seconds (rows are {gap:g} {unit} apart)", xmargin=0, ylim=(-len(channels), 1))
    ax.set_title(f"{_ending(name, 40)}\n{wrapped(example.reason, 60, 1)}", loc="left")
    return figure


def _plain_log_ticks(axis: Axis) -> None:
    """The default labels are mathematical text, which the house style does not parse."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def _ending(name: str, width: int) -> str:
    """Recordings differ at the end of their names."""
    return name if len(name) <= width else "\N{HORIZONTAL ELLIPSIS}" + name[1 - width :]
