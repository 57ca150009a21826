"""Naming microstate maps by their resemblance to templates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import eegplat
from eegplat_plugins.kernels.microstates import unit_maps

#: The usual topographies as potential gradients across the head: x is to the right, y to the nose, z up.
#: They follow the maps' common descriptions in words, and are no published templates.
GRADIENTS = {
    "A": (0.75, 0.55, 0.35),  # right frontal against left posterior
    "B": (-0.75, 0.55, 0.35),  # left frontal against right posterior
    "C": (0.0, 1.0, 0.15),  # frontal against occipital
    "D": (0.0, 0.3, 0.95),  # a fronto-central maximum
    "E": (0.0, -0.5, 0.85),  # a centro-parietal maximum
    "F": (1.0, 0.0, 0.0),  # right against left
}


def usual_maps(cap: eegplat.Electrodes, states: int) -> dict[str, np.ndarray]:
    """The first of the usual topographies, at the cap's electrodes."""
    directions = cap.directions("features=microstates")
    return {name: directions @ gradient for name, gradient in list(GRADIENTS.items())[:states]}


def read_templates(file: Path, channels: Sequence[str]) -> dict[str, np.ndarray]:
    """The maps of a table that has a row for each: first its name, then a column for each channel."""
    setting = f"features.microstates.templates={file}"
    if not file.is_file():
        raise eegplat.UserError(f"{setting} does not exist.")
    table = eegplat.read_table(file)
    columns = {eegplat.channel_name(str(name)): name for name in table.columns[1:]}
    if absent := [name for name in channels if name not in columns]:
        raise eegplat.UserError(
            f"{setting} has no column for {', '.join(absent[:8])}. It needs a row for each map, with the "
            "map's name first and then a column for each channel."
        )
    names = [str(name) for name in table.iloc[:, 0]]
    if len(set(names)) < len(names) or not all(name.isalnum() for name in names):
        raise eegplat.UserError(f"{setting} must give each map its own name, of letters and digits.")
    try:
        maps = table[[columns[name] for name in channels]].to_numpy(float)
    except ValueError as error:
        raise eegplat.UserError(f"{setting} holds a value that is no number ({error}).") from error
    if not np.isfinite(unit_maps(maps)).all():
        raise eegplat.UserError(f"{setting} holds a map that is flat or has an empty cell.")
    return dict(zip(names, maps, strict=True))


def in_order_of(templates: np.ndarray, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maps in the templates' order and polarity, and each one's correlation with its template."""
    from scipy.optimize import linear_sum_assignment

    maps = unit_maps(maps)
    correlations = unit_maps(templates) @ maps.T
    rows, order = linear_sum_assignment(correlations**2, maximize=True)
    own = correlations[rows, order]
    return maps[order] * np.where(own < 0, -1, 1)[:, None], np.abs(own)
