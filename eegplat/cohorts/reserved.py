"""Telling a data set which of its columns the run uses for something other than classes or features."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from eegplat.recordings.text import heading


@dataclass(frozen=True)
class Reserved:
    """The columns that a run needs as covariates. `name in reserved` ignores case and punctuation."""

    columns: tuple[str, ...] = ()
    needs_labels: bool = True

    def __contains__(self, name: str) -> bool:
        return heading(name) in map(heading, self.columns)


_reserved: ContextVar[Reserved | None] = ContextVar("reserved", default=None)


def reserved_columns() -> Reserved:
    """Get the columns that the run needs as covariates, such as its `target` and `predictors`.

    A data set plugin may call this in `cohort`. It should keep these columns as covariates, and never take
    one for the label or for a feature. `read_labels` and `Layout` already do so.

    Returns:
        An object with the `columns`, and `needs_labels`, which is false if the run predicts no class.
        `name in reserved_columns()` ignores case and punctuation.

    Example:
        >>> "age" in eegplat.reserved_columns()
        False
    """
    return _reserved.get() or Reserved()


@contextmanager
def reserving(columns: Iterable[str], needs_labels: bool = True) -> Iterator[None]:
    """Reserve these columns for the data sets that are listed inside the block.

    Args:
        columns: The names that the run uses as its target, predictors, conditions or other covariates.
        needs_labels: If false, no recording is left out or refused for lack of a class.
    """
    token = _reserved.set(Reserved(tuple(columns), needs_labels))
    try:
        yield
    finally:
        _reserved.reset(token)
