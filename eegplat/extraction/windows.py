"""Cutting a recording into windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Lt

from eegplat.errors import UserError
from eegplat.recordings.signals import Recording, Windows

#: Windows reach a plugin in batches of about this many numbers, so overlap costs no memory.
BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Windowing:
    """Windows follow one another in each segment, or start `offset` seconds after each of the `events`."""

    seconds: Annotated[float, Gt(0)] = 4.0
    overlap: Annotated[float, Ge(0), Lt(1)] = 0.0
    events: tuple[str, ...] = ()
    offset: float = 0.0

    def __post_init__(self) -> None:
        if self.events and self.overlap:
            raise UserError("window.overlap does not apply to windows around window.events. Leave one out.")
        if self.offset and not self.events:
            raise UserError("window.offset counts from an event, so it needs window.events=[...].")

    def samples(self, sfreq: float) -> int:
        return round(self.seconds * sfreq)

    def starts(self, recording: Recording) -> np.ndarray:
        """The first sample of each window that lies whole within one segment."""
        return self._starts(recording, recording.segments)

    def room(self, recording: Recording) -> int:
        """How many windows there would be with no gap and nothing rejected."""
        return len(self._starts(recording, ((0, recording.data.shape[1]),)))

    def cut(self, recording: Recording) -> Iterator[Windows]:
        """The recording's windows, in batches."""
        starts = self.starts(recording)
        values = self.samples(recording.sfreq) * len(recording.channels)
        return (self.at(recording, starts[batch]) for batch in self.batches(len(starts), values))

    def batches(self, windows: int, values: int) -> Iterator[slice]:
        """The batches of so many windows that hold `values` numbers each."""
        size = max(1, BATCH_VALUES // max(1, values))
        return (slice(first, first + size) for first in range(0, windows, size))

    def at(self, recording: Recording, starts: np.ndarray) -> Windows:
        """The windows that begin at these samples."""
        length = self.samples(recording.sfreq)
        data = np.empty((len(starts), len(recording.channels), length))
        for window, start in zip(data, starts, strict=True):
            window[:] = recording.data[:, start : start + length]
        return self.holding(data, recording, starts)

    def holding(self, data: np.ndarray, recording: Recording, starts: np.ndarray) -> Windows:
        """The windows that begin at these samples of the recording, with `data` as their values."""
        data.flags.writeable = False
        return Windows(
            data,
            recording.sfreq,
            recording.channels,
            recording.calibrated,
            recording.line_freq,
            events=self.event_names(recording, starts),
            onsets=tuple((starts / recording.sfreq).tolist()),
            offset=self.offset,
            montage=recording.montage,
            event_kinds=self.events,
        )

    def event_names(self, recording: Recording, starts: np.ndarray) -> tuple[str, ...]:
        """The event of each window. Of two at one sample, the first in `events` counts."""
        names = {
            round((time + self.offset) * recording.sfreq): str(name)
            for wanted in reversed(self.events)
            for time, name in recording.events
            if name == wanted
        }
        return tuple(names.get(start, "") for start in starts.tolist())

    def _starts(self, recording: Recording, segments: tuple[tuple[int, int], ...]) -> np.ndarray:
        length = self.samples(recording.sfreq)
        if self.events:
            onsets = [time + self.offset for time, name in recording.events if name in self.events]
            wanted = np.unique(np.round(np.array(onsets) * recording.sfreq))
            found = [wanted[(wanted >= start) & (wanted + length <= stop)] for start, stop in segments]
        else:
            step = max(1, round(length * (1 - self.overlap)))
            found = [np.arange(start, stop - length + 1, step) for start, stop in segments]
        return np.concatenate([[], *found]).astype(int)
