"""What every format's reader gives: a file's contents as the file states them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# As EEGLAB, MNE and BrainVision call them.
_CUTS = ("boundary", "edge boundary", "bad boundary", "new segment/", "dc correction/")


@dataclass(frozen=True)
class Channel:
    """One signal of a file.

    kind   eeg, eog, ecg, stim or other, if the file says so; else the name decides.
    unit   As the file spells it; empty if it states none.
    """

    name: str
    sfreq: float
    kind: str = ""
    unit: str = ""
    bad: bool = False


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

    load    The signals at the given positions in `channels`, each in its own unit. They share one rate.
    breaks  The times at which the signal is not continuous: gaps, cuts and the starts of trials.
    """

    channels: Sequence[Channel]
    load: Callable[[list[int]], np.ndarray]
    annotations: Sequence[Annotation] = ()
    breaks: Sequence[float] = ()
    line_freq: float | None = None


def end_to_end(trials: Sequence[np.ndarray], sfreq: float) -> tuple[np.ndarray, list[float]]:
    """Trials of (channels, samples) as one signal, and its breaks."""
    ends = np.cumsum([trial.shape[1] for trial in trials])
    return np.concatenate(trials, axis=1), list(ends[:-1] / sfreq)
