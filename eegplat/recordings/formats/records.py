"""What EDF, BDF and GDF share: records that hold a block of each channel in turn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged
from eegplat.recordings.reading.options import ReadOptions


def read_records(
    file: Path, start: int, claimed: float, samples: Sequence[int], size: int, options: ReadOptions
) -> np.ndarray:
    """The whole records after `start`, as (records, bytes). Each has `size` bytes and these `samples`."""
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
    return np.fromfile(file, np.uint8, length * size, offset=start).reshape(length, -1)


def three_bytes(block: np.ndarray) -> np.ndarray:
    """Little-endian signed integers of 24 bits, as (records, samples)."""
    parts = block.view([("low", "<u2"), ("high", "i1")])
    return parts["high"].astype(np.int32) << 16 | parts["low"]


def calibrate(digital: np.ndarray, ranges: Sequence[float], label: str, out: np.ndarray) -> None:
    """Fill the row `out`. `ranges` are the physical minimum and maximum, then the digital ones."""
    low, high, least, most = ranges
    if least == most or low == high:
        notice(
            "The header gives a channel no range, so it has no values.",
            example=label,
            code="channel_without_range",
        )
        out[:] = np.nan
        return
    np.subtract(digital, least, out=out.reshape(digital.shape), dtype=float)
    out *= (high - low) / (most - least)
    out += low


def header_text(field: bytes) -> str:
    """The standards ask for ASCII or UTF-8, and recorders on Windows write its code page."""
    try:
        return field.decode().strip("\0 ")
    except UnicodeError:
        return field.decode("cp1252", "replace").strip("\0 ")
