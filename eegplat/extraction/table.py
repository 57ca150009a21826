"""A cohort's feature table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.recordings.mapped_windows import MappedRecordings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """What extraction made of a cohort.

    Attributes:
        values: A row for each window. With `sfreq`, they are `MappedWindows` of signal at that rate, and
            `columns` names their channels.
        counts: The number of each recording's windows, out of a possible `room`.
        repaired: Each recording's rebuilt channels. A ready table has no such list.
        per_window: If false, `values` has one row, with no column, for each recording that has a window.
        events, onsets: Those of each row that is a window of signal.
        by_recording: The features of whole recordings, called `recording_columns`, with a row for each.
        signals: Each recording's windows, if there are fitted features.
    """

    values: Any
    columns: Sequence[str]
    counts: np.ndarray
    room: np.ndarray
    sfreq: float | None = None
    repaired: Sequence[Sequence[str]] = ()
    per_window: bool = True
    events: Sequence[str] = ()
    onsets: Sequence[float] = ()
    by_recording: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    recording_columns: Sequence[str] = ()
    signals: MappedRecordings | None = None

    @property
    def recording(self) -> np.ndarray:
        """The place of each row's recording in the cohort."""
        return np.repeat(np.arange(len(self.counts)), self.counts if self.per_window else self.counts > 0)

    def identities(self, entries: Sequence[Entry]) -> "pd.DataFrame":
        """Each row's subject, recording, window (its place in the recording) and label."""
        import pandas as pd

        names = ["subject", "recording", "label"]
        each = pd.DataFrame([[getattr(entry, name) for name in names] for entry in entries], columns=names)
        rows = each.loc[self.recording]
        rows.insert(2, "window", rows.groupby(level=0).cumcount())
        return rows.reset_index(drop=True)


def stacked(tables: Sequence[FeatureTable]) -> FeatureTable:
    """Several cohorts' ready tables as one, with the columns that all have."""
    if len(tables) == 1:
        return tables[0]
    values, columns = _in_shared_columns([(table.values, table.columns) for table in tables])
    counts = np.concatenate([table.counts for table in tables])
    return FeatureTable(values, columns, counts, counts)


def _in_shared_columns(parts: Sequence[tuple[np.ndarray, Sequence[str]]]) -> tuple[np.ndarray, list[str]]:
    places = [{name: index for index, name in enumerate(columns)} for _, columns in parts]
    columns = [name for name in places[0] if all(name in place for place in places)]
    if any(places) and not columns:
        raise UserError(f"The cohorts share no feature: {' against '.join(listed(p, 3) for p in places)}.")
    if dropped := sorted({name for place in places for name in place} - set(columns)):
        text = f"Only the features that the cohorts share are used, not {listed(dropped)}"
        notice(text, code="features_of_all_cohorts")
    picked = [
        values[:, [place[name] for name in columns]] for (values, _), place in zip(parts, places, strict=True)
    ]
    return np.vstack(picked), columns
