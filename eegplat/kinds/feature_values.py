"""Checking what a feature plugin returns, and converting it to an array."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from eegplat.errors import UserError


class FeatureMatrix(Mapping[str, np.ndarray]):
    """A feature plugin's columns as one array, which is faster than a dict of thousands of columns.

    Args:
        names: Each column's `<place>/<measure>`.
        matrix: The values, as (windows, columns).

    Example:
        >>> eegplat.FeatureMatrix(["O1/power", "O2/power"], np.zeros((5, 2)))["O2/power"].shape
        (5,)
    """

    def __init__(self, names: Sequence[str], matrix: np.ndarray) -> None:
        self.names, self.matrix = names, np.asarray(matrix, np.float64)
        if self.matrix.shape[1:] != (len(names),) or len(set(names)) < len(names):
            raise UserError(
                "A FeatureMatrix needs (windows, columns) and a name of its own for each column: "
                f"got the shape {self.matrix.shape} and {len(set(names))} different names."
            )

    def __getitem__(self, name: str) -> np.ndarray:
        return self.matrix[:, self._places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}


def as_matrix(plugin: str, columns: Mapping[str, Any], windows: int) -> np.ndarray:
    """A plugin's answer as (windows, columns), or an error that says how it breaks the contract."""
    if not isinstance(columns, Mapping) or not columns:
        raise UserError(f"The feature plugin {plugin} must return at least one column, as a dict by name.")
    if (name := _misnamed(tuple(columns))) is not None:
        raise UserError(f"The feature plugin {plugin} must name columns <place>/<measure>: got '{name}'.")
    if isinstance(columns, FeatureMatrix) and len(columns.matrix) == windows:
        return columns.matrix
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


@lru_cache(maxsize=8)  # there may be ten thousand names, and they come again with every batch
def _misnamed(names: tuple[object, ...]) -> str | None:
    return next((name for name in map(str, names) if name.count("/") != 1), None)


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
