"""What every format's reader gives: a file's contents as the file states them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# As EEGLAB, MNE and BrainVision call them.
_CUT = r"(?:(?:edge|bad)[ _])?boundary|new segment|dc correction|buffer overflow"
# Exporters to BrainVision put one of its types before any other name, and that stays through later exports.
_TYPE = r"(?:comment|stimulus|marker)/"
_IS_CUT = re.compile(rf"(?:{_TYPE})*(?:{_CUT})", re.IGNORECASE)
# A stimulus that is called `bad` or `badge` is an event.
_IS_BAD = re.compile(rf"(?i:bad|(?:comment/)+bad|(?:{_TYPE})+bad[ _])|(?i:{_TYPE})+BAD")
#: EEGLAB's and ERPLAB's code for a cut, where events are numbers.
NUMERIC_CUT = "-99"
#: The kind of a column that is no channel at all, such as the times.
NO_CHANNEL = "none"
#: The name that a column of times is given where it has none.
TIME = "time"
#: So many values stay in the processor's cache while they are turned into rows.
_PIECE = 65_536


@dataclass(frozen=True)
class Channel:
    """One signal of a file.

    kind   eeg, eog, ecg, stim or other, if the file says so of this channel; else empty.
    unit   As the file spells it; empty if it states none.
    """

    name: str
    sfreq: float
    kind: str = ""
    unit: str = ""
    bad: bool = False

    @classmethod
    def of_column(cls, name: str, sfreq: float, unit: str = "") -> "Channel":
        """A row of an array without names, by the name that `name_columns` gave it."""
        return cls(name, sfreq, NO_CHANNEL if name in ("", TIME) else "", unit)


class Annotation(NamedTuple):
    """A mark, in seconds along the stored samples.

    The onset is NaN if the mark has no place among them. `channels` are those that it is limited to, if any.
    """

    onset: float
    duration: float
    text: str
    channels: tuple[str, ...] = ()

    @property
    def is_cut(self) -> bool:
        """Whether it marks a break in the signal. Its duration is then that of what was cut out."""
        return _IS_CUT.match(self.text) is not None

    @property
    def is_bad(self) -> bool:
        return _IS_BAD.match(self.text) is not None and not self.is_cut


@dataclass(frozen=True)
class Source:
    """An opened file.

    load           A new array of the signals at the given positions in `channels`, each in its own unit.
                   They share one rate.
    breaks         The times at which the signal is not continuous: gaps, cuts and the starts of trials.
    trial_seconds  The length of the trials that lie end to end, if only that is known of them.
    replaced       The file's own events, if a sidecar's replace them and those of its trigger channels.
    """

    channels: Sequence[Channel]
    load: Callable[[list[int]], np.ndarray]
    annotations: Sequence[Annotation] = ()
    breaks: Sequence[float] = ()
    line_freq: float | None = None
    trial_seconds: float | None = None
    replaced: Sequence[Annotation] | None = None


def as_floats(stored: np.ndarray, rows: Sequence[int]) -> np.ndarray:
    """Some rows of (channels, samples) as a new float64 array, with no other copy of them on the way."""
    data = np.empty((len(rows), stored.shape[1]))
    step = max(1, _PIECE // len(stored))
    for start in range(0, stored.shape[1], step):
        data[:, start : start + step] = stored[rows, start : start + step]
    return data


def end_to_end(trials: Sequence[np.ndarray], sfreq: float) -> tuple[np.ndarray, list[float]]:
    """Trials of (channels, samples) as one signal, and its breaks."""
    ends = np.cumsum([trial.shape[1] for trial in trials])
    return trials[0] if len(trials) == 1 else np.concatenate(trials, axis=1), list(ends[:-1] / sfreq)


def runs(mask: np.ndarray) -> np.ndarray:
    """The (start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bad_stretches(mask: np.ndarray, sfreq: float) -> list[Annotation]:
    """The samples of a mask, as stretches to leave out."""
    return [Annotation(start / sfreq, (stop - start) / sfreq, "BAD") for start, stop in runs(mask)]


def code_changes(codes: np.ndarray, sfreq: float) -> list[Annotation]:
    """An event wherever a line of whole numbers takes a new value other than 0."""
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Annotation(at / sfreq, 0.0, f"{codes[at]:.0f}") for at in onsets]
