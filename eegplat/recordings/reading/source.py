"""What every format's reader gives: a file's contents as the file states them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# As EEGLAB, MNE and BrainVision call them.
_CUTS = ("boundary", "edge boundary", "bad boundary", "new segment", "dc correction")
#: EEGLAB's and ERPLAB's code for a cut, where events are numbers.
NUMERIC_CUT = "-99"
#: The kind of a column that is no channel at all, such as the times.
NO_CHANNEL = "none"
#: The name that a column of times is given where it has none.
TIME = "time"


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
    """In seconds along the stored samples."""

    onset: float
    duration: float
    text: str

    @property
    def is_cut(self) -> bool:
        """Whether it marks a break in the signal. Its duration is then that of what was cut out."""
        return self.text.lower().startswith(_CUTS)

    @property
    def is_bad(self) -> bool:
        return self.text.lower().startswith("bad") and not self.is_cut


@dataclass(frozen=True)
class Source:
    """An opened file.

    load           A new array of the signals at the given positions in `channels`, each in its own unit.
                   They share one rate.
    breaks         The times at which the signal is not continuous: gaps, cuts and the starts of trials.
    trial_seconds  The length of the trials that lie end to end, if only that is known of them.
    """

    channels: Sequence[Channel]
    load: Callable[[list[int]], np.ndarray]
    annotations: Sequence[Annotation] = ()
    breaks: Sequence[float] = ()
    line_freq: float | None = None
    trial_seconds: float | None = None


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
