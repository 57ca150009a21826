"""The Chebyshev map, and the number of its points in each strip."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.chebyshev import coordinates, strip_centres, strip_counts

_LABELS = {"x": "x: amplitude scaled to [\N{MINUS SIGN}1, 1]", "y": "y = cos(n arccos x)"}


def map_figures(examples: Mapping[str, eegplat.Windows], strips: int, axis: str) -> dict[str, Figure]:
    channels, shown = panels.first_usable(examples)
    if not shown:
        return {}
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
    return {
        f"The Chebyshev map of {channels[0]} and its {strips} strips, in one window of each class": figure
    }
