"""Microstate maps on the scalp."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels


def scalp_maps(
    maps: np.ndarray, names: Sequence[str] | np.ndarray, resemblance: np.ndarray, cap: eegplat.Electrodes
) -> Figure:
    """Draw each row of (maps, channels) from above, in a colour scale that is symmetric about 0."""
    from mne.viz import plot_topomap

    x, y, z = cap.directions().T
    # The distance from the centre is the angle from the vertex, and the head's outline is the equator.
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2) / np.maximum(np.hypot(x, y), 1e-9)
    places = 0.1 * np.column_stack([x * radius, y * radius])
    figure, axes = panels.grid(1, len(maps), (1.7, 1.6))
    for ax, values, name, r in zip(axes[0], maps, names, resemblance, strict=True):
        top = np.abs(values).max()
        plot_topomap(values, places, axes=ax, cmap="RdBu_r", vlim=(-top, top), sphere=0.1, show=False)
        panels.title(ax, f"{name} (r = {r:.2f})")
    return figure
