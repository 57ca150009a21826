"""Facts about each recording, gathered in one reading and then cached."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.duplicates import sketch_of
from eegplat.extraction.faults import without_faults
from eegplat.extraction.portrait import Portrait, longest_segment, portrait_of
from eegplat.notices import Notice, collecting
from eegplat.parallel import Workers
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Dataset
from eegplat.registry.sources import core_digest, digest, file_digest


@dataclass(frozen=True, eq=False)
class Survey:
    """What one reading of a recording showed.

    checksum     A quick stand-in for `digest`, to tell that a second reading gave the same signal.
    longest      The longest unbroken stretch, in samples.
    mains_power  log10 of the power density at the mains frequency.
    sketch       A unit vector that copies of the signal share.
    """

    digest: str
    checksum: str
    channels: Sequence[str]
    sfreq: float
    calibrated: bool
    line_freq: float | None
    seconds: float
    longest: int
    portrait: Portrait
    mains_power: float
    events: Sequence[str]
    notices: Sequence[Notice]
    sketch: np.ndarray

    @property
    def amplitude(self) -> float:
        """The median channel's robust SD."""
        return self.portrait.amplitude


def survey_cohort(
    dataset: Step[Dataset], cohort: Cohort, cache: Cache, workers: Workers
) -> dict[str, Survey | str]:
    """Each recording's survey, or the reason why it cannot be read."""
    reader = digest(dataset.identity(dataset.plugin.listing_options), core_digest("recordings", "extraction"))
    keys = [_key(reader, entry, cohort.simulated) for entry in cohort.entries]
    found: list[Survey | str | None] = [_cached(cache, key) for key in keys]
    missing = [index for index, survey in enumerate(found) if survey is None]
    work = partial(_survey, dataset.plugin, cache)
    fresh = iter(workers.map(work, [(cohort.entries[i], keys[i]) for i in missing], "Reading recordings"))
    return {
        entry.recording: survey or next(fresh) for entry, survey in zip(cohort.entries, found, strict=True)
    }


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


def _cached(cache: Cache, key: str | None) -> Survey | None:
    if key is None or (stored := cache.read(key)) is None:
        return None
    sketch, facts = stored
    notices = [Notice(**item) for item in facts.pop("notices")]
    return Survey(sketch=sketch, notices=notices, portrait=Portrait(**facts.pop("portrait")), **facts)


def _survey(dataset: Dataset, cache: Cache, task: tuple[Entry, str | None]) -> Survey | str:
    entry, key = task
    if known := _cached(cache, key):
        return known
    try:
        with collecting() as notices:
            loaded = dataset.load(entry)
            recording = without_faults(loaded)
    except (UserError, OSError) as error:
        return str(error)
    signal = _longest_stretch(recording)
    survey = Survey(
        digest=signal_digest(loaded),
        checksum=signal_checksum(loaded),
        channels=recording.channels,
        sfreq=recording.sfreq,
        calibrated=bool(recording.calibrated),
        line_freq=None if recording.line_freq is None else float(recording.line_freq),
        seconds=recording.seconds,
        longest=max((stop - start for start, stop in recording.segments), default=0),
        portrait=portrait_of(loaded, recording),
        mains_power=_mains_power(signal, recording.sfreq, recording.line_freq),
        events=sorted({str(name) for _, name in recording.events}),
        notices=notices,
        sketch=sketch_of(signal, recording.sfreq),
    )
    if key:
        facts = asdict(survey)
        cache.write(key, facts.pop("sketch"), facts)
    return survey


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
