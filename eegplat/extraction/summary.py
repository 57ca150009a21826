"""A summary of each recording, gathered in one reading and then cached."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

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
_PIECE_SECONDS = 2
_MOST_PIECES = 20


@dataclass(frozen=True, eq=False)
class RecordingSummary:
    """What one reading of a recording showed. The cache keeps it as JSON.

    Attributes:
        checksum: A quick stand-in for `digest`, to tell that a second reading gave the same signal.
        longest: The longest unbroken stretch, in samples.
        amplitudes: Each channel's robust SD, or NaN for a bad one.
        lost: The share of each channel's time that is flat, not finite or marked bad.
        spectrum: log10 of the power density at `FREQUENCIES`, averaged over the good channels. It is NaN
            above half the sampling rate, and throughout if no stretch is long enough.
        mains_power: log10 of the power density at the mains frequency.
        sketch: A unit vector that copies of the signal share.
    """

    digest: str
    checksum: str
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

    @property
    def amplitude(self) -> float:
        """The median channel's robust SD."""
        good = [value for value in self.amplitudes if not np.isnan(value)]
        return float(np.median(good)) if good else float("nan")


def summarise_recordings(
    dataset: Step[Dataset], cohort: Cohort, cache: Cache, workers: Workers
) -> dict[str, RecordingSummary | Problem]:
    """Each recording's summary, or the reason why it cannot be read."""
    reader = digest(
        dataset.identity(dataset.plugin.listing_options), core_digest("recordings", "extraction", "kinds")
    )
    keys = [_key(reader, entry, cohort.simulated) for entry in cohort.entries]
    found: list[RecordingSummary | Problem | None] = [_cached(cache, key) for key in keys]
    missing = [index for index, summary in enumerate(found) if summary is None]
    work = partial(_summarise, dataset.plugin, cache)
    fresh = iter(workers.map(work, [(cohort.entries[i], keys[i]) for i in missing], "Reading recordings"))
    return {
        entry.recording: summary or next(fresh) for entry, summary in zip(cohort.entries, found, strict=True)
    }


def summary_of(loaded: Recording, notices: Sequence[Notice]) -> RecordingSummary:
    """Summarise a recording as it was read. `notices` are those that reading it gives."""
    recording = without_faults(loaded)
    signal = _longest_stretch(recording)
    return RecordingSummary(
        digest=signal_digest(loaded),
        checksum=signal_checksum(loaded),
        channels=recording.channels,
        sfreq=recording.sfreq,
        calibrated=bool(recording.calibrated),
        line_freq=None if recording.line_freq is None else float(recording.line_freq),
        seconds=recording.seconds,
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


def signal_digest(recording: Recording) -> str:
    """Of all that a recording holds, whatever the order of its channels."""
    return _digest_with(recording, recording.data)


def signal_checksum(recording: Recording) -> str:
    """Like `signal_digest`, but of each second's sum of bits, which takes a tenth of the time."""
    seconds = np.arange(0, recording.data.shape[1], max(1, round(recording.sfreq)))
    return _digest_with(recording, np.add.reduceat(recording.data.view(np.uint64), seconds, axis=1))


def _digest_with(recording: Recording, signals: np.ndarray) -> str:
    content = hashlib.sha256()
    for row in np.argsort(recording.channels):
        content.update(np.ascontiguousarray(signals[row]).data)
    for extra in (recording.eog, recording.ecg):
        content.update(b"none" if extra is None else np.ascontiguousarray(extra).tobytes())
    events = [(float(time), str(name)) for time, name in recording.events]
    facts = recording.sfreq, bool(recording.calibrated), str(recording.line_freq), recording.segments, events
    return digest(content.hexdigest(), sorted(recording.channels), facts)


def _key(reader: str, entry: Entry, simulated: bool) -> str | None:
    """None where nothing shows that the signal is unchanged, short of reading it."""
    try:
        contents = [
            (Path(file).name, file_digest(Path(file))) for file in entry.files if not Path(file).is_dir()
        ]
    except OSError:
        return None
    return (
        digest(reader, entry.subject, entry.recording, entry.part, contents)
        if contents or simulated
        else None
    )


def _cached(cache: Cache, key: str | None) -> RecordingSummary | None:
    if key is None or (stored := cache.read(key)) is None:
        return None
    sketch, facts = stored
    notices = [Notice(**item) for item in facts.pop("notices")]
    return RecordingSummary(sketch=sketch, notices=notices, **facts)


def _summarise(dataset: Dataset, cache: Cache, task: tuple[Entry, str | None]) -> RecordingSummary | Problem:
    entry, key = task
    if known := _cached(cache, key):
        return known
    try:
        with collecting() as notices:
            summary = summary_of(dataset.load(entry), notices)
    except (UserError, OSError) as error:
        return as_problem(error)
    if key:
        facts = asdict(summary)
        cache.write(key, facts.pop("sketch"), facts)
    return summary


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
    power = []
    for channel in signal:
        pieces = channel[: count * length].reshape(count, length)
        power.append(2 * np.mean((pieces @ waves - pieces.mean() * waves.sum(axis=0)) ** 2))
    return float(np.log10(np.maximum(2 * np.array(power) / (sfreq * np.sum(taper**2)), 1e-30)).mean())


def _amplitudes(recording: Recording) -> np.ndarray:
    start, stop = longest_segment(recording)
    if stop == start:
        return np.full(len(recording.channels), np.nan)
    thinned = recording.data[:, start : stop : max(1, (stop - start) // 5000)]
    low, high = np.percentile(thinned, [25, 75], axis=1)
    return (high - low) / 1.349


def longest_segment(recording: Recording) -> tuple[int, int]:
    return max(recording.segments, key=lambda segment: segment[1] - segment[0], default=(0, 0))


def _spectrum(recording: Recording) -> np.ndarray:
    """Welch's estimate from pieces spread over the whole recording."""
    from scipy.signal import welch

    length = max(4, round(_PIECE_SECONDS * recording.sfreq))
    starts = [at for start, stop in recording.segments for at in range(start, stop - length + 1, length)]
    good = np.flatnonzero(~np.isnan(recording.data[:, starts[0]])) if starts else np.empty(0, int)
    if not len(good):
        return np.full(len(FREQUENCIES), np.nan)
    starts = starts[:: -(-len(starts) // _MOST_PIECES)]
    pieces = np.hstack([recording.data[good, at : at + length] for at in starts])
    density = welch(pieces, recording.sfreq, nperseg=length, noverlap=0)[1]
    logs = np.log10(np.maximum(density, 1e-30)).mean(axis=0)
    return np.interp(FREQUENCIES, np.fft.rfftfreq(length, 1 / recording.sfreq), logs, right=np.nan)
