"""The annotations of EDF+ and BDF+, and the times at which the records start."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from eegplat.recordings.file_validation import damaged
from eegplat.recordings.formats.records import header_text
from eegplat.recordings.reading.source import Annotation

# The standard has only plain decimals. Exporters also write commas, exponents, and -1 for no duration.
_NUMBER = rb"(?:\d{1,20}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eE][+-]?\d{1,3})?"
_STAMP = rb"([+-]?%b)(?:\x15([+-]?%b|)?)?\x14" % (_NUMBER, _NUMBER)
_NOTE = re.compile(_STAMP + rb"([^\x00]*)")
#: Nihon Kohden's exporter omits the zero byte between a record's time and its first annotation.
_RUN_ON = re.compile(rb"\x14\x14(?=[+-]%b(?:\x15%b)?\x14[^\x00])" % (_NUMBER, _NUMBER))


@dataclass(frozen=True)
class RecordClock:
    """When each record starts, on the recorder's clock.

    seconds    The duration of a record.
    tolerance  The seconds by which a time may be off, through its rounding or by half a sample.
    """

    starts: np.ndarray
    seconds: float
    tolerance: float

    @cached_property
    def breaks(self) -> np.ndarray:
        """In seconds along the stored samples, which skip the gaps."""
        jumps = np.abs(np.diff(self.starts) - self.seconds) > self.tolerance
        return (np.flatnonzero(jumps) + 1) * self.seconds

    def stored(self, time: float) -> tuple[float, bool]:
        """A time's place among the stored samples, and whether it has one. Else the next place is given."""
        record = max(int(np.searchsorted(self.starts, time, "right")) - 1, 0)
        elapsed = time - self.starts[record]
        is_near_next = record + 1 < len(self.starts) and self.starts[record + 1] - time <= 2 * self.tolerance
        is_stored = elapsed <= self.seconds + self.tolerance or is_near_next
        return record * self.seconds + min(elapsed, self.seconds), bool(is_stored)


def are_shifted(texts: Sequence[bytes]) -> bool:
    """Whether most records hold something else where their annotations belong."""
    return sum(bool(text.strip(b"\0 ")) and not _NOTE.match(text) for text in texts) > len(texts) / 2


def record_clock(
    file: Path, texts: Sequence[bytes], seconds: float, sample: float, has_gaps: bool
) -> RecordClock:
    """Read the records' times. Some files call themselves continuous though those times jump.

    Args:
        file: For messages.
        texts: The annotations of each record.
        seconds: The duration of a record, and `sample` that of a sample.
        has_gaps: Whether the header says so.
    """
    stamps = np.array([_seconds(found[1]) if (found := _NOTE.match(text)) else np.nan for text in texts])
    if has_gaps and np.isnan(stamps).any():
        raise damaged(file, "it is marked as having gaps, and does not say when each record starts")
    digit = _rounding(stamps, seconds)
    steps = np.diff(stamps)
    is_steady = len(steps) and abs(steps.min() - seconds) < seconds / 100 + digit
    if has_gaps or (is_steady and steps.max() > 1.1 * seconds + digit):
        return RecordClock(stamps, seconds, sample / 2 + digit)
    return RecordClock(np.arange(len(texts)) * seconds + np.nan_to_num(stamps[0]), seconds, sample / 2)


def _rounding(stamps: np.ndarray, seconds: float) -> float:
    """The last digit of the stamps, if that is too coarse for the duration of a record; else 0."""
    for digit in 10.0 ** -np.arange(7):
        if np.allclose(stamps / digit, np.round(stamps / digit), rtol=0, atol=1e-4):
            return 0.0 if abs(seconds / digit - round(seconds / digit)) < 1e-4 else float(digit)
    return 0.0


def annotations(texts: Sequence[bytes], clock: RecordClock) -> Iterator[Annotation]:
    """The annotations, moved from the recorder's clock to the stored samples."""
    for entry in _RUN_ON.sub(b"\x14\x14\0", b"\0".join(texts)).split(b"\0"):
        if not (found := _NOTE.search(entry)):
            if entry.count(b"\x14") > 1:
                yield Annotation(np.nan, 0.0, header_text(entry.split(b"\x14")[1]))
            continue
        for word in filter(None, found[3].split(b"\x14")):
            onset, duration = _seconds(found[1]), max(_seconds(found[2] or b"0"), 0)
            (start, is_stored), (stop, _) = clock.stored(onset), clock.stored(onset + duration)
            text, _, channel = header_text(word).partition("@@")  # as MNE names a channel
            note = Annotation(start, stop - start, text, (channel,) if channel else ())
            yield note if is_stored or note.is_cut or note.is_bad else note._replace(onset=np.nan)
            # EDF+ has this word for the last sample: the rest of its record is filling.
            if text.lower() == "recording ends":
                end = min(clock.breaks[clock.breaks > start], default=len(texts) * clock.seconds)
                if 0 < end - start <= clock.seconds:
                    yield Annotation(start, end - start, "BAD")


def _seconds(number: bytes) -> float:
    return float(number.replace(b",", b"."))
