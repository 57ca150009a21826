"""Neuroscan .cnt files, which do not say whether their samples have 16 or 32 bits.

MNE's reader needs to be told the width, and fails on a patient's name that is not ASCII.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged
from eegplat.recordings.formats.through_mne import open_ant
from eegplat.recordings.reading.marks import within
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source, as_floats

_SETUP_BYTES = 900
_ELECTRODE = np.dtype(
    {
        "names": ["name", "bad", "baseline", "sensitivity", "calibration"],
        "formats": ["S10", "u1", "<i2", "<f4", "<f4"],
        "offsets": [0, 14, 47, 59, 71],
        "itemsize": 75,
    }
)
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}
_DC_RESET, _REJECT, _ACCEPT, _PAUSE = 0xB, 0xC, 0xD, 0xE


def open_cnt(file: Path, options: ReadOptions) -> Source:
    size = file.stat().st_size
    with file.open("rb") as stream:
        head = stream.read(_SETUP_BYTES)
    if head.startswith((b"RIFF", b"RF64")):
        return open_ant(file, options)
    count, sfreq = struct.unpack_from("<H4xH", head, 370)
    claimed, table, block_bytes = struct.unpack_from("<i18xI4xi", head, 864)
    start = _SETUP_BYTES + count * _ELECTRODE.itemsize
    if not count or not sfreq or min(size, table) <= start:
        raise damaged(file, f"its header claims {count:,} channels at {sfreq:,} Hz, and no samples follow")
    options.check_size(file, count)
    if table > size:
        notice(
            "The file is shorter than its header says: read the samples that it has, without events.",
            code="short_file_without_events",
        )
    stored = min(table, size) - start
    # At 16 bits the claimed samples fill this much, so it is signal at either width.
    sure = min(stored, claimed * count * 2) if claimed >= sfreq else stored
    width = options.sample_bits // 8 if options.sample_bits else _width(file, start, sure, count, block_bytes)
    samples = stored // (count * width)
    options.check_size(file, count, count * samples)
    digital = _samples(file, start, samples, count, width, block_bytes)
    events = list(_events(file, table, start, count * width, sfreq)) if table + 9 <= size else []
    if 0 < claimed < samples:
        # The header's count is often nonsense: then it is far off, or events follow it, and signal too.
        is_doubtful = claimed < samples / 2 or any(event.onset * sfreq > claimed for event in events)
        if claimed >= 0.9 * samples or not (is_doubtful and _goes_on(digital, claimed)):
            digital = digital[:, :claimed]
        if digital.shape[1] < 0.9 * samples:
            notice(
                "The file goes on after the samples that its header gives. The rest was left out.",
                code="long_file",
            )

    electrodes = np.fromfile(file, _ELECTRODE, count, offset=_SETUP_BYTES)
    gains = electrodes["sensitivity"].astype(float) * electrodes["calibration"] / 204.8
    channels = [
        Channel(e["name"].split(b"\0")[0].decode("latin-1"), float(sfreq), unit="uV", bad=bool(e["bad"]))
        for e in electrodes
    ]

    def load(rows: list[int]) -> np.ndarray:
        values = as_floats(digital, rows)
        values -= electrodes["baseline"][rows, None]
        values *= gains[rows, None]
        return values

    return Source(channels, load, within(events, digital.shape[1], sfreq))


def _goes_on(digital: np.ndarray, end: int) -> bool:
    """Whether what follows the sample `end` moves as the signal before it does."""
    before, after = digital[:, max(end - 2000, 0) : end], digital[:, end : end + 2000]
    steps = [np.median(np.abs(np.diff(part.astype(float)))) for part in (before, after)]
    return end < 16 or bool(steps[0] / 3 <= steps[1] <= steps[0] * 3)


def _samples(file: Path, start: int, samples: int, count: int, width: int, block_bytes: int) -> np.ndarray:
    """(channels, samples). Old amplifiers write a block of each channel in turn."""
    block = max(block_bytes // width, 1)
    values = np.fromfile(file, f"<i{width}", samples // block * block * count, offset=start)
    return values.reshape(-1, count, block).transpose(1, 0, 2).reshape(count, -1)


def _width(file: Path, start: int, stored: int, count: int, block_bytes: int) -> int:
    """The bytes of a sample.

    Amplifiers fill at most 24 of 32 bits, so in a 32-bit file every second 16-bit word barely moves.
    In a 16-bit file, odd and even words are signals alike.
    """
    step = 4 * count * max(block_bytes // 2, 1)
    skipped = stored // 4 // step * step  # the first seconds are often flat
    words = np.fromfile(file, "<i2", min(stored - skipped, 4_000_000) // 4 * 2, offset=start + skipped)
    pairs = words.reshape(-1, 2).astype(float)
    lag = count if block_bytes <= 4 else 1  # the same channel, a sample or two later
    if len(pairs) > 4 * lag:
        low, high = np.median(np.abs(pairs[lag:] - pairs[:-lag]), axis=0)
        if low > 0 and high <= low / 50 and np.percentile(np.abs(pairs[:, 1]), 90) <= 256:
            return 4
        if high > 0 and 1 / 5 <= low / high <= 5:
            return 2
    raise UserError(
        f"The data in {file} do not show whether its samples have 16 or 32 bits. "
        "Set dataset.sample_bits to 16 or 32."
    )


def _events(file: Path, table: int, start: int, frame_bytes: int, sfreq: int) -> Iterator[Annotation]:
    with file.open("rb") as stream:
        stream.seek(table)
        version, length = struct.unpack("<Bi4x", stream.read(9))
        if version not in _EVENT_BYTES or length < 0:
            raise damaged(file, "its table of events is not where its header says")
        content = stream.read(min(length, file.stat().st_size))
    rejected = None
    for at in range(0, len(content) - _EVENT_BYTES[version] + 1, _EVENT_BYTES[version]):
        stimulus, key, pad, offset = struct.unpack_from("<HBBI", content, at)
        onset = max((offset if version == 3 else (offset - start) // frame_bytes) - 1, 0) / sfreq
        if pad >> 4 in (_DC_RESET, _PAUSE):
            yield Annotation(onset + 1 / sfreq, 0.0, "boundary")
        if pad >> 4 == _REJECT:
            rejected = onset if rejected is None else rejected
        elif pad >> 4 == _ACCEPT:
            if rejected is not None:
                yield Annotation(rejected, onset - rejected, "BAD")
            rejected = None
        elif pad & 0xF:
            yield Annotation(onset, 0.0, f"KeyPad Response {pad & 0xF}")
        else:
            yield Annotation(onset, 0.0, f"Keyboard Response {key}" if key else str(stimulus))
    if rejected is not None:
        yield Annotation(rejected, np.inf, "BAD")
