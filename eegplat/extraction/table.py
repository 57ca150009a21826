"""A cohort's feature table, or its windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.notices import notice
from eegplat.recordings.cohort import Entry
from eegplat.recordings.mapped import MappedWindows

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
        notice(f"Only the features of both cohorts are used, not {listed(dropped)}")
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
