"""A summary of each recording, gathered in one reading and then cached."""

import hashlib
import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import UserError
from eegplat.extraction.bad_samples import lost_shares, without_faults
from eegplat.extraction.cache import Cache
from eegplat.extraction.duplicates import sketch_of
from eegplat.kinds.datasets import Dataset
from eegplat.messages.notices import Notice, collecting
from eegplat.messages.problems import Problem, as_problem
from eegplat.parallel import Workers
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Step
from eegplat.registry.sources import core_digest, digest, file_digest

#: The spectrum's frequencies in Hz. They reach the second harmonic of either mains frequency.
FREQUENCIES = np.arange(1, 251) / 2
#: How often a file is read before it counts as still being written.
READINGS = 3
_PIECE_SECONDS = 2
_MOST_PIECES = 20
#: The mains power is measured on evenly spaced pieces that hold at most so many numbers.
_MAINS_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class RecordingSummary:
    """What one reading of a recording showed. The cache keeps it as JSON.

    Attributes:
        seconds: The usable signal. `duration` also counts what was lost.
        longest: The longest unbroken stretch, in samples.
        amplitudes: Each channel's robust SD, or NaN for a bad one.
        lost: The share of each channel's time that is flat, not finite or marked bad.
        spectrum: log10 of the power density at `FREQUENCIES`, averaged over the good channels. It is NaN
            above half the sampling rate, and throughout if no stretch is long enough.
        mains_power: log10 of the power density at the mains frequency.
        sketch: A unit vector that copies of the signal share.
    """

    digest: str
    channels: Sequence[str]
    sfreq: float
    calibrated: bool
    line_freq: float | None
    seconds: float
    longest: int
    amplitudes: Sequence[float]
    lost: Sequence[float]
    spectrum: Sequence[float]
    mains_power: float
    events: Sequence[str]
    notices: Sequence[Notice]
    sketch: np.ndarray
    montage: str | None = None
    duration: float = 0.0

    @property
    def amplitude(self) -> float:
        """The median channel's robust SD."""
        return _median(self.amplitudes)


#: A recording's summary, or the reason why it cannot be read.
Found = RecordingSummary | Problem
#: What else is done with a recording while it is in memory.
Visit = Callable[[Entry, RecordingSummary, Recording], None]


@dataclass(frozen=True)
class Summariser:
    """Reads the recordings of one data set, and keeps their summaries under the content of their files.

    `reader` digests all else that decides a summary. `rebuilt` is as for `without_faults`.
    """

    dataset: Dataset
    cache: Cache
    reader: str
    simulated: bool
    rebuilt: Sequence[str]

    @classmethod
    def of(cls, dataset: Step[Dataset], cohort: Cohort, cache: Cache, rebuilt: Sequence[str]) -> Self:
        code = core_digest("recordings", "extraction", "kinds")
        reader = digest(dataset.identity(dataset.plugin.listing_options), code, rebuilt)
        return cls(dataset.plugin, cache, reader, cohort.simulated, rebuilt)

    def known(self, entries: Sequence[Entry]) -> dict[str, Found]:
        """The cached summaries, up to the first that is missing. Workers hash the other files."""
        found: dict[str, Found] = {}
        for entry in entries:
            if (summary := _cached(self.cache, self._key(entry))) is None:
                break
            found[entry.recording] = summary
        return found

    def summaries(
        self,
        entries: Sequence[Entry],
        known: Mapping[str, Found],
        workers: Workers,
        visit: Visit | None = None,
    ) -> dict[str, Found]:
        """What is found in each recording. Those that are not yet `known` or cached are read and visited."""
        # The largest goes first: it shows the memory that a worker needs, and does not hold up the end.
        missing = sorted((e for e in entries if e.recording not in known), key=_size, reverse=True)
        title = "Reading recordings and extracting features" if visit else "Reading recordings"
        fresh = workers.map(partial(self.read, visit=visit), missing, title)
        found = {**known, **{entry.recording: own for entry, own in zip(missing, fresh, strict=True)}}
        return {entry.recording: found[entry.recording] for entry in entries}

    def read(self, entry: Entry, visit: Visit | None = None) -> Found:
        """A file that changes between being hashed and being read is hashed and read again."""
        for _ in range(READINGS):
            states, key = _states(entry), self._key(entry)
            if known := _cached(self.cache, key):
                return known
            try:
                with collecting() as notices:
                    summary = summary_of(loaded := self.dataset.load(entry), notices, self.rebuilt)
            except (UserError, OSError) as error:
                return as_problem(error)
            if (states, key) == (_states(entry), self._key(entry)):
                break
        else:
            return Problem("Its file keeps changing. Wait until it is written.", code="file_keeps_changing")
        if key:
            facts: dict[str, Any] = vars(summary) | {"notices": list(map(asdict, summary.notices))}
            self.cache.write(key, facts.pop("sketch"), facts)
        if visit:
            visit(entry, summary, loaded)
        return summary

    def _key(self, entry: Entry) -> str | None:
        """None where nothing shows that the signal is unchanged, short of reading it."""
        try:
            contents = [
                (file.name, file_digest(file)) for file in map(Path, entry.files) if not file.is_dir()
            ]
        except OSError:
            return None
        if not (contents or self.simulated):
            return None
        return digest(self.reader, entry.subject, entry.recording, entry.part, contents)


def summary_of(loaded: Recording, notices: Sequence[Notice], rebuilt: Sequence[str] = ()) -> RecordingSummary:
    """Summarise a recording as it was read. `notices` are those that reading it gives."""
    recording = without_faults(loaded, rebuilt)
    signal = _longest_stretch(recording)
    return RecordingSummary(
        digest=signal_digest(loaded),
        channels=recording.channels,
        sfreq=recording.sfreq,
        calibrated=bool(recording.calibrated),
        line_freq=None if recording.line_freq is None else float(recording.line_freq),
        seconds=recording.seconds,
        duration=loaded.data.shape[1] / loaded.sfreq,
        longest=max((stop - start for start, stop in recording.segments), default=0),
        amplitudes=_amplitudes(recording).tolist(),
        lost=lost_shares(loaded, faultless=recording is loaded).tolist(),
        spectrum=_spectrum(recording).round(3).tolist(),
        mains_power=_mains_power(signal, recording.sfreq, recording.line_freq),
        events=sorted({str(name) for _, name in recording.events}),
        notices=notices,
        sketch=sketch_of(signal, recording.sfreq),
        montage=recording.montage,
    )


def summary_of_header(header: Recording, events: Sequence[str]) -> RecordingSummary:
    """The summary to expect of a file with this header, if its signal is long and sound and has `events`."""
    channels = len(header.channels)
    return RecordingSummary(
        digest="",
        channels=header.channels,
        sfreq=header.sfreq,
        calibrated=bool(header.calibrated),
        line_freq=None if header.line_freq is None else float(header.line_freq),
        seconds=2**31 / header.sfreq,
        longest=2**31,
        amplitudes=[1.0] * channels,
        lost=[0.0] * channels,
        spectrum=(),
        mains_power=float("nan"),
        events=events,
        notices=(),
        sketch=np.empty(0),
        montage=header.montage,
    )


def amplitude_of(recording: Recording) -> float:
    """The `amplitude` that the recording's summary would have, if its faults are already taken out."""
    return _median(_amplitudes(recording))


def _median(amplitudes: Iterable[float]) -> float:
    good = [value for value in amplitudes if not math.isnan(value)]
    return float(statistics.median(good)) if good else float("nan")


def signal_digest(recording: Recording) -> str:
    """Of all that a recording holds, whatever the order of its channels."""
    content = hashlib.sha256()
    for row in np.argsort(recording.channels):
        content.update(recording.data[row].data)
    for extra in (recording.eog, recording.ecg):
        content.update(b"none" if extra is None else np.ascontiguousarray(extra).tobytes())
    events = [(float(time), str(name)) for time, name in recording.events]
    facts = recording.sfreq, bool(recording.calibrated), str(recording.line_freq), recording.segments, events
    return digest(content.hexdigest(), sorted(recording.channels), facts)


def _states(entry: Entry) -> list[tuple[int, ...]]:
    """The size of each file, and all that changes when it is replaced, even by its earlier content."""
    try:
        each = [Path(file).stat() for file in entry.files if not Path(file).is_dir()]
    except OSError:
        return []
    return [(own.st_size, own.st_ino, own.st_mtime_ns, own.st_ctime_ns) for own in each]


def _size(entry: Entry) -> int:
    return sum(state[0] for state in _states(entry))


def _cached(cache: Cache, key: str | None) -> RecordingSummary | None:
    if key is None or (stored := cache.read(key)) is None:
        return None
    sketch, facts = stored
    notices = [Notice(**item) for item in facts["notices"]]
    return replace(RecordingSummary(**facts, sketch=sketch), notices=notices)


def _longest_stretch(recording: Recording) -> list[np.ndarray]:
    """Its good channels, in the order of their names."""
    start, stop = longest_segment(recording)
    channels = [recording.data[row, start:stop] for row in np.argsort(recording.channels)]
    # Without its faults, a channel is NaN throughout or nowhere.
    return [channel for channel in channels if len(channel) and not np.isnan(channel[0])]


def _mains_power(signal: Sequence[np.ndarray], sfreq: float, line_freq: float | None) -> float:
    """log10 of the power density within 1 Hz of the mains, averaged over channels.

    Where the mains frequency is unknown, 50 and 60 Hz count together.
    """
    length = max(1, round(2 * sfreq))
    count = min(len(signal[0]) // length, 150) if signal else 0
    lines = [line for line in ([line_freq] if line_freq else [50, 60]) if sfreq > 2 * line]
    if not count or not lines:
        return float("nan")
    taper, freqs = np.hanning(length), np.fft.rfftfreq(length, 1 / sfreq)
    near = np.any([abs(freqs - line) <= 1 for line in lines], axis=0)
    # These few bins alone cost less than a whole transform.
    phases = 2 * np.pi * np.outer(np.arange(length), np.flatnonzero(near)) / length
    waves = taper[:, None] * np.hstack([np.cos(phases), np.sin(phases)])
    step = -(-count * length * len(signal) // _MAINS_VALUES)
    pieces = np.concatenate([channel[: count * length].reshape(count, length)[::step] for channel in signal])
    parts = (pieces @ waves).reshape(len(signal), -1, waves.shape[1])
    parts -= pieces.reshape(len(signal), -1).mean(axis=1)[:, None, None] * waves.sum(axis=0)
    power = 2 * np.mean(parts**2, axis=(1, 2))
    return float(np.log10(np.maximum(2 * power / (sfreq * np.sum(taper**2)), 1e-30)).mean())


def _amplitudes(recording: Recording) -> np.ndarray:
    start, stop = longest_segment(recording)
    if stop == start:
        return np.full(len(recording.channels), np.nan)
    thinned = recording.data[:, start : stop : max(1, (stop - start) // 5000)]
    low, high = np.percentile(
        np.sort(thinned), [25, 75], axis=1
    )  # sorting is vectorised, and selecting is not
    return (high - low) / 1.349


def longest_segment(recording: Recording) -> tuple[int, int]:
    return max(recording.segments, key=lambda segment: segment[1] - segment[0], default=(0, 0))


def _spectrum(recording: Recording) -> np.ndarray:
    """Welch's estimate from pieces spread over the whole recording."""
    from scipy.fft import rfft

    length = max(4, round(_PIECE_SECONDS * recording.sfreq))
    starts = [at for start, stop in recording.segments for at in range(start, stop - length + 1, length)]
    good = np.flatnonzero(~np.isnan(recording.data[:, starts[0]])) if starts else np.empty(0, int)
    if not len(good):
        return np.full(len(FREQUENCIES), np.nan)
    starts = starts[:: -(-len(starts) // _MOST_PIECES)]
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    density = np.zeros((len(good), length // 2 + 1))
    for at in starts:
        piece = recording.data[good, at : at + length]
        piece -= piece.mean(axis=1, keepdims=True)
        piece *= taper
        transform = rfft(piece)
        density += transform.real**2 + transform.imag**2
    density /= len(starts) * recording.sfreq * np.sum(taper**2)
    density[:, 1 : (length + 1) // 2] *= 2  # these also stand for their negative frequencies
    logs = np.log10(np.maximum(density, 1e-30)).mean(axis=0)
    return np.interp(FREQUENCIES, np.fft.rfftfreq(length, 1 / recording.sfreq), logs, right=np.nan)
