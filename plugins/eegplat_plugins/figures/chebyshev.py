"""The Chebyshev map, the number of its points in each strip, and their density."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.chebyshev import coordinates, strip_centres, strip_counts

#: The density's cells along each axis, and the SD of its Gaussian smoothing in cells.
CELLS, SMOOTHING = 40, 2.0
_LABELS = {"x": "x: amplitude scaled to [\N{MINUS SIGN}1, 1]", "y": "y = cos(n arccos x)"}


def map_figures(examples: Mapping[str, eegplat.Windows], strips: int, axis: str) -> dict[str, Figure]:
    channels, shown = panels.first_usable(examples)
    if not shown:
        return {}
    sfreq = next(iter(examples.values())).sfreq
    return {
        f"The Chebyshev map of {channels[0]} and its {strips} strips, in one window of each class": (
            _strips(shown, strips, axis)
        ),
        f"The maps of a 1 Hz sine, of uniform noise and of one window of {channels[0]} in each class, with "
        "contours of their density: the points in an area, as a multiple of an even spread": (
            _contours(shown, sfreq)
        ),
    }


def _strips(shown: Mapping[str, np.ndarray], strips: int, axis: str) -> Figure:
    figure, axes = panels.grid(2, len(shown), (3.3, 2.0), sharex=True, sharey="row", height_ratios=(3, 2))
    other = "y" if axis == "x" else "x"  # the axis that is cut runs across, over its counts
    edges = np.linspace(-1, 1, strips + 1)
    for index, ((points, bars), (label, signal)) in enumerate(zip(axes.T, shown.items(), strict=True)):
        across, up, colour = coordinates(signal, axis), coordinates(signal, other), panels.colour(index)
        (counts,) = strip_counts(across, strips)
        peak = counts.argmax()
        position = strip_centres(strips)[peak]
        points.scatter(across, up, s=2, color=colour, alpha=0.6, linewidths=0, rasterized=True)
        points.axvspan(edges[peak], edges[peak + 1], color="black", alpha=0.3, linewidth=0)
        bars.stairs(counts, edges, fill=True, color=colour)
        bars.plot(position, counts[peak], "o", color="black", markersize=3)
        bars.set_xlabel(_LABELS[axis], fontsize=9)
        bars.set_xticks([-1, -0.5, 0, 0.5, 1])
        panels.title(points, f"{label}\npeak of {counts[peak]} points at {axis} = {position:.2f}")
    axes[0, 0].set_yticks([-1, -0.5, 0, 0.5, 1])
    axes[0, 0].set_ylabel(_LABELS[other], fontsize=9)
    axes[1, 0].set_ylabel("Points in the strip", fontsize=9)
    figure.align_ylabels()
    return figure


def density(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(y, x) cells over the map, smoothed; their mean is 1."""
    from scipy.ndimage import gaussian_filter

    counts = np.histogram2d(y, x, CELLS, [(-1, 1), (-1, 1)])[0]
    return gaussian_filter(counts / counts.mean(), SMOOTHING, mode="reflect")


def _contours(shown: Mapping[str, np.ndarray], sfreq: float) -> Figure:
    time = np.arange(next(iter(shown.values())).shape[1]) / sfreq
    signals = [
        ("Periodic (simulated)", np.sin(2 * np.pi * time)),
        ("Random (simulated)", np.random.default_rng(0).random(len(time))),
        *((label, signal[0]) for label, signal in shown.items()),
    ]
    figure, axes = panels.grid(len(signals), 3, (2.3, 1.55), sharex="col", sharey=True)
    centres = strip_centres(CELLS)
    for (trace, points, contours), (label, signal) in zip(axes, signals, strict=True):
        x, y = coordinates(signal, "x"), coordinates(signal, "y")
        trace.plot(np.arange(len(x)) / sfreq, x, color="0.2", linewidth=0.4, rasterized=True)
        points.scatter(x, y, s=1.5, color=panels.colour(0), alpha=0.6, linewidths=0, rasterized=True)
        filled = contours.contourf(centres, centres, density(x, y), 7, cmap="magma")
        figure.colorbar(filled, ax=contours, aspect=12).ax.tick_params(labelsize=7)
        panels.title(trace, label)
        trace.set_ylabel("x", fontsize=9)
        points.set_ylabel("y", fontsize=9)
    for ax, name in zip(axes[-1], ("Time (s)", "x", "x"), strict=True):
        ax.set_xlabel(name, fontsize=9)
    panels.title(axes[0, 1], "Map")
    panels.title(axes[0, 2], "Density")
    return figure
