"""The basin in phase space."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.poincare import basin, ray_angles, sections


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
