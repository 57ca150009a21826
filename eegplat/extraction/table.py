"""A cohort's feature table, and whether it fits in memory."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.recordings.mapped_windows import MappedWindows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """`values` has a row for each window: `counts[i]` for recording i, out of a possible `room[i]`.

    With `sfreq`, the rows are `MappedWindows` of signal at that rate, and `columns` names their channels.
    `repaired` has each recording's rebuilt channels; a ready table has no such list.
    """

    values: Any
    columns: Sequence[str]
    counts: np.ndarray
    room: np.ndarray
    sfreq: float | None = None
    repaired: Sequence[Sequence[str]] = ()

    def identities(self, entries: Sequence[Entry]) -> "pd.DataFrame":
        """Each row's subject, recording, window (its place in the recording) and label."""
        import pandas as pd

        names = ["subject", "recording", "label"]
        each = pd.DataFrame([[getattr(entry, name) for name in names] for entry in entries], columns=names)
        rows = each.loc[each.index.repeat(self.counts)]
        rows.insert(2, "window", rows.groupby(level=0).cumcount())
        return rows.reset_index(drop=True)


def stacked(tables: Sequence[FeatureTable]) -> FeatureTable:
    """Several cohorts' tables as one, with the columns that all have."""
    if len(tables) == 1:
        return tables[0]
    counts, room = np.concatenate([t.counts for t in tables]), np.concatenate([t.room for t in tables])
    repaired = [names for table in tables for names in table.repaired]
    if tables[0].sfreq:
        windows = _stacked_windows([table.values for table in tables])
        return replace(tables[0], values=windows, counts=counts, room=room, repaired=repaired)
    places = [{name: index for index, name in enumerate(table.columns)} for table in tables]
    columns = [name for name in places[0] if all(name in place for place in places)]
    if not columns:
        raise UserError(
            f"The cohorts share no feature: {listed(places[0], 3)} against {listed(places[1], 3)}."
        )
    if dropped := sorted({name for place in places for name in place} - set(columns)):
        notice(
            f"Only the features of both cohorts are used, not {listed(dropped)}",
            code="features_of_all_cohorts",
        )
    values = [
        table.values[:, [place[name] for name in columns]]
        for table, place in zip(tables, places, strict=True)
    ]
    return FeatureTable(np.vstack(values), columns, counts, room, repaired=repaired)


def _stacked_windows(parts: Sequence[MappedWindows]) -> MappedWindows:
    """The cohorts were brought to the same channels and rate before they were cut."""
    before = np.cumsum([0, *(len(part.files) for part in parts)])
    return replace(
        parts[0],
        files=[file for part in parts for file in part.files],
        file=np.concatenate([part.file + shift for part, shift in zip(parts, before, strict=False)]),
        place=np.concatenate([part.place for part in parts]),
    )


#: A run's peak memory, in feature tables: the table, its scaled copy, and room to work.
TABLES_AT_PEAK = 2.5
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_size(rows: float, columns: int, max_gb: float) -> None:
    size = rows * columns * 8 / 1e9
    table = f"The feature table would hold about {rows:,.0f} windows x {columns:,} columns, or {size:.3g} GB"
    if size > max_gb:
        raise UserError(f"{table}. Use longer windows or fewer features, or raise max_table_gb={max_gb:g}.")
    if size > 0.1 and TABLES_AT_PEAK * size > (memory := memory_gb()):
        raise UserError(
            f"{table}. A run needs {TABLES_AT_PEAK} times that, and this machine has {memory:.3g} GB of "
            "memory. Use longer windows, less overlap or fewer features."
        )


def memory_gb() -> float:
    """The machine's memory, or its container's if that is less. Infinite where the system does not tell."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits) / 1e9
