"""Keeping flat and non-finite samples away from filters and features."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.recordings.reading.padding import FLAT_SECONDS
from eegplat.recordings.reading.source import runs
from eegplat.recordings.signals import Recording

#: The faulty samples of each kind, as a mask packed into bits for each row that has any.
Faults = dict[str, dict[int, np.ndarray]]
_CODES = {"NaN or infinite": "missing_samples", "flat": "flat_samples"}


def without_faults(recording: Recording, rebuilt: Collection[str] = ()) -> Recording:
    """Take flat and non-finite samples out of a recording.

    A channel that is mostly faulty becomes NaN. A shorter fault is cut out of all channels.

    Args:
        recording: As it was read.
        rebuilt: The channels that a later step replaces anyway. Their faults cost the others nothing.
    """
    usable, names = _usable(recording), recording.channels
    faults = _faults(recording, usable)
    if not (rows := {row for each in faults.values() for row in each}):
        return recording

    def faulty(among: Iterable[int], kinds: Iterable[str] = _CODES) -> np.ndarray:
        return _union([faults[kind][row] for kind in kinds for row in among if row in faults[kind]], usable)

    # A stretch that all channels lose says nothing against any one of them.
    shared = np.full(len(usable), len(rows) == len(names))
    for row in rows:
        shared &= faulty([row])
    telling = usable & ~shared
    lost = {row for row in rows if faulty([row])[telling].sum() >= telling.sum() / 2}
    replaced = {row for row in rows if names[row] in rebuilt}
    cutting = rows - lost - replaced
    for kind, code in _CODES.items():
        for row in sorted(lost - replaced):
            if faulty([row], [kind]).sum() > faulty([row]).sum() / 2:
                notice(
                    f"Channel {names[row]} is {kind} or marked bad: unless it is repaired, its features are "
                    "imputed",
                    code="bad_channel",
                    fields={"channel": names[row], "fault": kind},
                )
        if affected := sorted(cutting & faults[kind].keys()):
            is_all = len(affected) == len(names) - len(lost | replaced) > 1
            notice(
                f"Left out {{seconds}} of {kind} signal",
                seconds=faulty(affected, [kind]).sum() / recording.sfreq,
                example="all channels" if is_all else listed((names[row] for row in affected), 3),
                code=code,
            )
    data = recording.data
    if lost or replaced or faults["NaN or infinite"]:
        data = data.copy()
        for row in faults["NaN or infinite"]:
            data[row, ~np.isfinite(data[row])] = 0.0
        data[sorted(lost | replaced)] = np.nan
    return replace(recording, data=data).without(faulty(cutting) | (len(lost | replaced) == len(names)))


def lost_shares(recording: Recording, faultless: bool = False) -> np.ndarray:
    """The share of each channel's time that is faulty or marked bad. `faultless` spares the search."""
    usable = _usable(recording)
    lost = np.full(len(recording.channels), float((~usable).sum()))
    faults = {} if faultless else _faults(recording, usable)
    for row in {row for each in faults.values() for row in each}:
        lost[row] += _union([each[row] for each in faults.values() if row in each], usable).sum()
    return lost / max(1, len(usable))


def _usable(recording: Recording) -> np.ndarray:
    usable = np.zeros(recording.data.shape[1], bool)
    for start, stop in recording.segments:
        usable[start:stop] = True
    return usable


def _union(packed: list[np.ndarray], usable: np.ndarray) -> np.ndarray:
    if not packed:
        return np.zeros_like(usable)
    return np.unpackbits(np.bitwise_or.reduce(packed), count=len(usable)).view(bool)


def _faults(recording: Recording, usable: np.ndarray) -> Faults:
    least = max(3, min(round(FLAT_SECONDS * recording.sfreq), int(usable.sum())))
    faults: Faults = {kind: {} for kind in _CODES}
    for row, signal in enumerate(recording.data):
        if not _may_be_faulty(signal, least):
            continue
        missing = ~np.isfinite(signal)
        for kind, mask in zip(_CODES, (missing, _in_runs(signal, least) & ~missing), strict=True):
            if (mask & usable).any():
                faults[kind][row] = np.packbits(mask & usable)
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
    repeats = runs(signal[1:] == signal[:-1])
    mask = np.zeros(len(signal), bool)
    for start, stop in repeats[repeats[:, 1] - repeats[:, 0] >= least - 1]:
        mask[start : stop + 1] = True
    return mask
