"""Checking what a feature plugin returns, and converting it to an array."""

from collections.abc import Mapping
from contextlib import suppress
from operator import methodcaller
from typing import Any

import numpy as np

from eegplat.errors import UserError


def as_matrix(plugin: str, columns: Mapping[str, Any], windows: int) -> np.ndarray:
    """A plugin's answer as (windows, columns), or an error that says how it breaks the contract."""
    if not isinstance(columns, Mapping) or not columns:
        raise UserError(f"The feature plugin {plugin} must return at least one column, as a dict by name.")
    # There may be ten thousand columns, so the one at fault is sought only if there is one.
    if set(map(methodcaller("count", "/"), map(str, columns))) != {1}:
        name = next(name for name in columns if str(name).count("/") != 1)
        raise UserError(f"The feature plugin {plugin} must name columns <place>/<measure>: got '{name}'.")
    with suppress(ValueError):
        if (matrix := np.array(list(columns.values()), dtype=np.float64)).shape[1:] == (windows,):
            return matrix.T
    for name, values in columns.items():
        if np.shape(values) != (windows,):
            raise UserError(
                f"The feature plugin {plugin} must give one value a window: "
                f"{name} has the shape {np.shape(values)} for {windows} windows."
            )
    raise UserError(f"The feature plugin {plugin} must give numbers, and gave something else.")


def as_row(plugin: str, values: Mapping[str, Any]) -> np.ndarray:
    """A plugin's answer for a whole recording, as (1, columns)."""
    if isinstance(values, Mapping):
        if name := next((name for name, value in values.items() if np.ndim(value)), None):
            raise UserError(
                f"The feature plugin {plugin} must give one value a recording: "
                f"{name} has the shape {np.shape(values[name])}."
            )
        values = {name: [value] for name, value in values.items()}
    return as_matrix(plugin, values, 1)
