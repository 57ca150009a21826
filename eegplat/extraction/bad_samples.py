"""Keeping flat and non-finite samples away from filters and features."""

from dataclasses import replace

import numpy as np

from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.recordings.signals import Recording

#: EEG never holds one value this long.
FLAT_SECONDS = 0.5


def without_faults(recording: Recording) -> Recording:
    """A channel that is mostly faulty becomes NaN. A shorter fault is cut out of all channels."""
    usable = _usable(recording)
    if not (faults := _faults(recording, usable)):
        return recording
    faulty = np.logical_or(*faults.values())
    if not faulty.any():
        return recording
    # A stretch that all channels lose says nothing against any one of them.
    telling = usable & ~faulty.all(axis=0)
    lost = faulty[:, telling].sum(axis=1) >= telling.sum() / 2
    names = np.array(recording.channels)
    for kind, where in faults.items():
        affected = np.asarray(where.any(axis=1))
        for name in names[lost & (where.sum(axis=1) > faulty.sum(axis=1) / 2)]:
            notice(
                f"Channel {name} is {kind} or marked bad: unless it is repaired, its features are imputed",
                code="bad_channel",
                fields={"channel": name, "fault": kind},
            )
        if (affected & ~lost).any():
            place = "all channels" if affected[~lost].all() else f"channel {listed(names[affected & ~lost])}"
            notice(
                f"Samples that are {kind} in {place} were left out",
                int(where[~lost].any(axis=0).sum()),
                code="bad_samples",
                fields={"fault": kind, "place": place},
            )
    data = np.where(np.isfinite(recording.data), recording.data, 0.0)
    data[lost] = np.nan
    return replace(recording, data=data).without(faulty[~lost].any(axis=0) | lost.all())


def lost_shares(recording: Recording, faultless: bool = False) -> np.ndarray:
    """The share of each channel's time that is faulty or marked bad. `faultless` spares the search."""
    usable = _usable(recording)
    lost = np.full(len(recording.channels), float((~usable).sum()))
    if not faultless and (faults := _faults(recording, usable)):
        lost += np.logical_or(*faults.values()).sum(axis=1)
    return lost / max(1, len(usable))


def _usable(recording: Recording) -> np.ndarray:
    usable = np.zeros(recording.data.shape[1], bool)
    for start, stop in recording.segments:
        usable[start:stop] = True
    return usable


def _faults(recording: Recording, usable: np.ndarray) -> dict[str, np.ndarray]:
    """A mask of (channels, samples) for each kind of fault, or nothing if no channel is suspect."""
    least = max(3, min(round(FLAT_SECONDS * recording.sfreq), int(usable.sum())))
    suspects = [row for row, channel in enumerate(recording.data) if _may_be_faulty(channel, least)]
    if not suspects:
        return {}
    faults = {kind: np.zeros(recording.data.shape, bool) for kind in ("NaN or infinite", "flat")}
    for row in suspects:
        faults["NaN or infinite"][row] = ~np.isfinite(recording.data[row]) & usable
        faults["flat"][row] = _in_runs(recording.data[row], least) & usable
    return faults


def _may_be_faulty(signal: np.ndarray, least: int) -> bool:
    """A quick look. A run of `least` equal values covers a whole block of half that length."""
    size = max(1, least // 2)
    blocks = signal[: len(signal) // size * size].reshape(-1, size)
    blocks = blocks[blocks[:, 0] == blocks[:, -1]]
    with np.errstate(invalid="ignore", over="ignore"):
        return bool((blocks == blocks[:, :1]).all(axis=1).any() or not np.isfinite(signal.sum()))


def _in_runs(signal: np.ndarray, least: int) -> np.ndarray:
    """Which samples lie in a run of at least `least` equal values."""
    edges = np.flatnonzero(np.concatenate([[True], signal[1:] != signal[:-1], [True]]))
    lengths = np.diff(edges)
    return np.repeat(lengths >= least, lengths)[: len(signal)]
