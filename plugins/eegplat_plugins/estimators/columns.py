"""Reading the names of columns."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np


class Column(NamedTuple):
    plugin: str
    place: str
    measure: str

    @classmethod
    def named(cls, name: str) -> Self:
        """The parts of `<plugin>/<place>/<measure>`. Any other name is a measure of the place `all`."""
        parts = name.split("/", 2)
        return cls(*parts) if len(parts) == 3 else cls("", "all", name)


def column_names(feature_names: Sequence[str] | None, rows: np.ndarray) -> list[str]:
    """The checked names, or x0, x1, ... as in scikit-learn."""
    if feature_names is None:
        return [f"x{number}" for number in range(rows.shape[1])]
    if len(feature_names) != rows.shape[1]:
        raise ValueError(f"feature_names has {len(feature_names)} names for {rows.shape[1]} columns.")
    return [str(name) for name in feature_names]


def column_plugins(feature_names: Sequence[str] | None, rows: np.ndarray) -> np.ndarray:
    """The name of the feature plugin that made each column."""
    return np.array([Column.named(name).plugin for name in column_names(feature_names, rows)])


def block_columns(rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The columns of a mask. They are a view unless a selector mixed them with others."""
    at = np.flatnonzero(wanted)
    return rows[:, at[0] : at[-1] + 1] if at[-1] - at[0] < len(at) else rows[:, at]
