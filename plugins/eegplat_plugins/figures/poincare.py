"""The basin in phase space, and the curves from which its delay and step are chosen."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.features._undefined import divide, varies
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.poincare import basin, ray_angles, sections

#: In degrees; the first is the reference.
STEPS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 20, 24, 30, 36, 45)
LONGEST_DELAY = 0.15  # seconds, unless the chosen delay is near or beyond it


def basin_figures(examples: Mapping[str, eegplat.Windows], lag: int, step: float) -> dict[str, Figure]:
    channels, shown = panels.first_usable(examples)
    if not shown:
        return {}
    examples = {label: examples[label] for label in shown}
    return {
        f"The path of {channels[0]} through phase space and its basin, in one window of each class": (
            _basins(examples, shown, lag, step)
        ),
        "The basin's mean area over the example windows and all channels, against the delay and the step": (
            _curves(examples, lag, step)
        ),
    }


def _basins(
    examples: Mapping[str, eegplat.Windows], shown: Mapping[str, np.ndarray], lag: int, step: float
) -> Figure:
    figure, (axes,) = panels.grid(1, len(shown), (3.2, 3.1), sharex=True, sharey=True)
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
    milliseconds = 1000 * lag / next(iter(examples.values())).sfreq
    axes[0].set_ylabel(f"x(t + {milliseconds:.0f} ms) ({unit})", fontsize=9)
    return figure


def _curves(examples: Mapping[str, eegplat.Windows], lag: int, step: float) -> Figure:
    figure, ((by_delay, by_step),) = panels.grid(1, 2, (3.4, 2.6))
    for index, windows in enumerate(examples.values()):
        signals = windows.data[varies(windows.data)]
        longest = min(max(round(LONGEST_DELAY * windows.sfreq), 2 * lag), signals.shape[1] // 2)
        lags = np.union1d(np.linspace(1, longest, 40).round().astype(int), [lag])
        steps = np.union1d(STEPS, [step])
        relative = divide(np.array([_mean_area(signals, lag, s) for s in steps]), _mean_area(signals, lag, 1))
        style = {"color": panels.colour(index), "linestyle": panels.dashes(index)}
        by_delay.plot(1000 * lags / windows.sfreq, [_mean_area(signals, k, step) for k in lags], **style)
        by_step.plot(steps, 100 * relative, **style)
    for ax, chosen in ((by_delay, 1000 * lag / windows.sfreq), (by_step, step)):
        ax.axvline(chosen, color="0.2", linewidth=0.8, linestyle=":")
        ax.set_xlim(left=0)
    by_step.axhspan(90, 100, color="0.92", zorder=0)
    by_step.text(
        0.98, 99.5, "within 10 %", transform=by_step.get_yaxis_transform(), ha="right", va="top", size=8
    )
    by_delay.set_ylim(bottom=0)
    by_delay.set_xlabel("Delay (ms)", fontsize=9)
    by_delay.set_ylabel(f"Mean area ({panels.unit(examples)}²)", fontsize=9)
    by_step.set_xlabel("Step between rays (°)", fontsize=9)
    by_step.set_ylabel("Mean area (% of that at 1°)", fontsize=9)
    panels.legend(by_delay, [*examples, "value in use"])
    return figure


def _mean_area(signals: np.ndarray, lag: int, step: float) -> np.ndarray:
    return basin(sections(signals, lag, step)[0], step)["area"].mean()
