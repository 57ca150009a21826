"""The figures of the Poincare features."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.poincare import basin, ray_angles, sections
from eegplat_plugins.kernels.undefined import divide

#: In degrees; the first is the reference.
STEPS = (1, 2, 3, 5, 8, 12, 18, 30, 45)
#: The paper's channel, and then its neighbours on the midline.
CHANNELS = ("Fz", "Cz", "Pz")


def basin_figures(examples: Mapping[str, eegplat.Windows], lag: int, step: float) -> dict[str, Figure]:
    channels, shown = panels.first_usable(examples)
    if not shown:
        return {}
    examples = {label: examples[label] for label in shown}
    return {
        f"The path of {channels[0]} through phase space and its basin, in one window of each class": (
            _basins(examples, shown, lag, step)
        ),
    }


def _basins(
    examples: Mapping[str, eegplat.Windows], shown: Mapping[str, np.ndarray], lag: int, step: float
) -> Figure:
    figure, (axes,) = panels.grid(1, len(shown), (3.0, 3.3), sharex=True, sharey=True)
    unit, angles = panels.unit(examples), np.radians(ray_angles(step))
    for index, (ax, (label, signal)) in enumerate(zip(axes, shown.items(), strict=True)):
        radii, _ = sections(signal, lag, step)
        x, colour = signal[0] - signal.mean(), panels.colour(index)
        outline = radii[0] * np.cos(angles), radii[0] * np.sin(angles)
        ax.fill(*outline, color=colour, alpha=0.12, linewidth=0)
        ax.plot(x[:-lag], x[lag:], color="0.35", linewidth=0.3, alpha=0.6)
        ax.fill(*outline, fill=False, edgecolor=colour, linewidth=1.3, zorder=3)
        ax.axhline(0, color="0.7", linewidth=0.5, zorder=0)
        ax.axvline(0, color="0.7", linewidth=0.5, zorder=0)
        ax.set_aspect("equal")
        ax.set_xlabel(f"x(t) ({unit})", fontsize=9)
        area = basin(radii, step)["area"][0]
        panels.title(ax, f"{label}\narea {area:{',.0f' if area >= 100 else '.3g'}} {unit}²")
    # Square axes are limited by the width, which leaves room for their titles.
    low, high = (
        min(axes[0].get_xlim()[0], axes[0].get_ylim()[0]),
        max(axes[0].get_xlim()[1], axes[0].get_ylim()[1]),
    )
    axes[0].set(xlim=(low, high), ylim=(low, high))
    milliseconds = 1000 * lag / next(iter(examples.values())).sfreq
    axes[0].set_ylabel(f"x(t + {milliseconds:.0f} ms) ({unit})", fontsize=9)
    return figure


#: The longest is in seconds, unless the chosen delay is near or beyond it.
DELAYS, LONGEST_DELAY = 24, 0.15


def area_curves(windows: eegplat.Windows, delay: float, step: float) -> dict[str, np.ndarray]:
    """Under `<channel>/<curve>`, for one channel: the `delays` in seconds, their `areas`, and the `shares`.

    A share is the area at one of the steps over that at 1 degree.
    """
    channel = next((name for name in CHANNELS if name in windows.channels), windows.channels[0])
    signals = windows.data[:, windows.channels.index(channel)]

    def lag_of(seconds: float) -> int:
        return int(np.clip(round(seconds * windows.sfreq), 1, signals.shape[1] - 8))

    @cache  # at a low rate, several delays are one lag
    def area(lag: int, step: float) -> np.ndarray:
        return basin(sections(signals, lag, step)[0], step)["area"]

    delays = np.linspace(0, max(LONGEST_DELAY, 2 * delay), DELAYS + 1)[1:]
    lags = [lag_of(seconds) for seconds in np.sort([*delays, delay])]
    by_step = np.column_stack([area(lag_of(delay), each) for each in np.union1d(STEPS, [step])])
    return {
        f"{channel}/delays": np.tile(np.array(lags) / windows.sfreq, (len(signals), 1)),
        f"{channel}/areas": np.column_stack([area(lag, step) for lag in lags]),
        f"{channel}/shares": divide(by_step, area(lag_of(delay), 1)[:, None]),
    }


def curve_figures(
    curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool, delay: float, step: float
) -> dict[str, Figure]:
    """`curves` holds, for each class, each subject's mean of `area_curves`."""
    figure, ((by_delay, by_step),) = panels.grid(1, 2, (3.4, 2.6))
    labels, channel = [], ""
    for index, (label, named) in enumerate(curves.items()):
        channel = next(iter(named)).rpartition("/")[0]
        delays, areas, shares = (named[f"{channel}/{name}"] for name in ("delays", "areas", "shares"))
        if not (known := np.isfinite(np.hstack([areas, shares])).all(axis=1)).any():
            continue
        milliseconds, mean = 1000 * delays[known].mean(axis=0), areas[known].mean(axis=0)
        error = areas[known].std(axis=0) / np.sqrt(max(1, known.sum() - 1))
        style = {"color": panels.colour(index), "linestyle": panels.dashes(index)}
        by_delay.plot(milliseconds, mean, **style)
        by_delay.fill_between(
            milliseconds, mean - error, mean + error, color=style["color"], alpha=0.15, lw=0
        )
        by_step.plot(np.union1d(STEPS, [step]), 100 * shares[known].mean(axis=0), **style)
        labels.append(f"{label} (n = {known.sum()}, peak at {milliseconds[mean.argmax()]:.0f} ms)")
    if not labels:
        return {}
    for ax, chosen in ((by_delay, 1000 * delay), (by_step, step)):
        ax.axvline(chosen, color="0.2", linewidth=0.8, linestyle=":")
        ax.set_xlim(left=0)
    by_step.axhspan(90, 100, color="0.92", zorder=0)
    by_step.text(
        0.98, 99.5, "within 10 %", transform=by_step.get_yaxis_transform(), ha="right", va="top", size=8
    )
    by_delay.set_ylim(bottom=0)
    by_delay.set_xlabel("Delay (ms)", fontsize=9)
    by_delay.set_ylabel(f"Mean area ({panels.unit_of(calibrated)}²)", fontsize=9)
    by_step.set_xlabel("Step between rays (°)", fontsize=9)
    by_step.set_ylabel("Mean area (% of that at 1°)", fontsize=9)
    panels.legend(by_delay, [*labels, "value in use"], columns=3)
    caption = (
        f"The basin's mean area at {channel} against the delay and the step, over all subjects. "
        "Bands are standard errors"
    )
    return {caption: figure}
