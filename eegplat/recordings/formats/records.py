"""What EDF, BDF and GDF share: records that hold a block of each channel in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged
from eegplat.recordings.reading.options import ReadOptions

#: The bytes that are read at a time. Smaller blocks save little memory, and are slower to decode.
_BLOCK = 1 << 25


@dataclass(frozen=True)
class Records:
    """A file's `count` records of `size` bytes each, from the byte `start`. They are read piece by piece."""

    file: Path
    start: int
    count: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.count * self.size

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The number of a block's first record, and its (records, bytes). The next block overwrites it."""
        buffer = np.empty((min(self.count, max(1, _BLOCK // self.size)), self.size), np.uint8)
        with self.file.open("rb") as stream:
            stream.seek(self.start)
            for first in range(0, self.count, len(buffer)):
                block = buffer[: self.count - first]
                if stream.readinto(block.data) < block.size:
                    raise damaged(self.file, "it changed while it was read")
                yield first, block

    def part(self, start: int, stop: int) -> np.ndarray:
        """These bytes of every record, as (records, bytes)."""
        return np.concatenate([block[:, start:stop].copy() for _, block in self.blocks()])


def find_records(
    file: Path, start: int, claimed: float, samples: Sequence[int], size: int, options: ReadOptions
) -> Records:
    """The whole records after `start`. Each has `size` bytes and these `samples`."""
    stored = file.stat().st_size - start
    if not (present := stored // size):
        raise damaged(file, f"it is cut short: a record has {size:,} bytes, and {stored:,} follow its header")
    # A recorder that is still running, or crashed, leaves the count at -1 or 0.
    length = min(present, int(claimed)) if claimed >= 1 else present
    if present < claimed:
        notice(
            f"The file is shorter than its header says: read {length:,} of {claimed:,.0f} records.",
            code="short_records",
            fields={"read": length, "stated": claimed},
        )
    options.check_size(file, len(samples), length * sum(samples))
    return Records(file, start, length, size)


def three_bytes(block: np.ndarray) -> np.ndarray:
    """Little-endian signed integers of 24 bits, as (records, samples)."""
    parts = block.view([("low", "<u2"), ("high", "i1")])
    return parts["high"].astype(np.int32) << 16 | parts["low"]


def has_range(ranges: Sequence[float], label: str) -> bool:
    """Whether a channel can be calibrated. `ranges` are the physical limits, then the digital ones."""
    if is_empty := ranges[0] == ranges[1] or ranges[2] == ranges[3]:
        notice(
            "The header gives a channel no range, so it has no values.",
            example=label,
            code="channel_without_range",
        )
    return not is_empty


def calibrate(digital: np.ndarray, ranges: Sequence[float], out: np.ndarray) -> None:
    """Fill the row `out` with the physical values of (records, samples)."""
    low, high, least, most = ranges
    out.reshape(digital.shape)[:] = digital
    out -= least
    out *= (high - low) / (most - least)
    out += low


def header_text(field: bytes) -> str:
    """The standards ask for ASCII or UTF-8, and recorders on Windows write its code page."""
    try:
        return field.decode().strip("\0 ")
    except UnicodeError:
        return field.decode("cp1252", "replace").strip("\0 ")
