"""EDF, EDF+ and BDF.

MNE's reader takes a blank unit for volts, resamples every channel to the fastest and joins the pieces of
an EDF+D file, all in silence. This one does none of that, and never looks at the patient's fields.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegplat.notices import notice
from eegplat.recordings.guards import damaged
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.source import Annotation, Channel, Source

# The bytes of each field. The header holds a field for all signals, then the next field.
_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


def open_edf(file: Path, options: Options) -> Source:
    size = file.stat().st_size
    with file.open("rb") as stream:
        head = stream.read(256)
        if len(head) < 256 or not head.startswith((b"0", b"\xffBIOSEMI")):
            raise damaged(file, "it does not begin like an EDF or BDF file")
        claimed, seconds, count = (_number(file, head[a:b]) for a, b in ((236, 244), (244, 252), (252, 256)))
        count = int(count)
        start = 256 * (count + 1)
        if not 256 < start <= size or _number(file, head[184:192]) != start:
            raise damaged(file, f"its header does not hold the {count:,} channels that it claims")
        options.check_size(file, count)
        fields = {name: [stream.read(width) for _ in range(count)] for name, width in _FIELDS.items()}

    width = 3 if head[0] == 0xFF else 2
    labels = [_text(label) for label in fields["label"]]
    samples = [int(_number(file, field)) for field in fields["samples"]]
    if min(samples) < 0 or not sum(samples) or seconds <= 0:
        raise damaged(file, "its header describes no signal")
    edges = np.cumsum([0, *samples]) * width
    present = (size - start) // int(edges[-1])
    if not present:
        raise damaged(file, f"its header claims records of {edges[-1]:,} bytes, and {size - start:,} follow")
    # A recorder that is still running, or crashed, leaves the count at -1 or 0.
    length = min(present, int(claimed)) if claimed >= 1 else present
    if present != claimed >= 1:
        change, most = ("shorter", claimed) if present < claimed else ("longer", present)
        notice(f"The file is {change} than its header says: read {length:,} of {most:,.0f} records.")
    options.check_size(file, count, length * sum(samples))
    records = np.fromfile(file, np.uint8, length * int(edges[-1]), offset=start).reshape(length, -1)

    notes = [i for i, label in enumerate(labels) if label in ("EDF Annotations", "BDF Annotations")]
    signals = [i for i in range(count) if i not in notes and samples[i]]

    def physical(i: int) -> np.ndarray:
        digital = _integers(records[:, edges[i] : edges[i + 1]], width)
        if width == 3 and labels[i] == "Status":
            return digital & 0xFFFF  # BioSemi keeps the amplifier's state in the upper byte
        low, high, least, most = (_number(file, fields[name][i]) for name in list(_FIELDS)[3:7])
        if least == most or low == high:
            notice(f"The header gives the channel {labels[i]} no range, so it has no values.")
            return np.full(len(digital), np.nan)
        return (digital - least) * ((high - low) / (most - least)) + low

    def load(rows: list[int]) -> np.ndarray:
        data = np.empty((len(rows), length * samples[signals[rows[0]]]))
        for out, row in zip(data, rows, strict=True):
            out[:] = physical(signals[row])
        return data

    channels = [
        Channel(labels[i], round(samples[i] / seconds, 6), unit=_text(fields["unit"][i])) for i in signals
    ]
    texts = [b"\0".join(record[edges[i] : edges[i + 1]].tobytes() for i in notes) for record in records]
    stored = np.arange(length) * seconds
    clock = stored + (float(first[1]) if (first := _NOTE.match(texts[0])) else 0.0)
    if head[192:197] in (b"EDF+D", b"BDF+D"):
        stamps = [_NOTE.match(text) for text in texts]
        if not all(stamps):
            raise damaged(file, "it is marked as having gaps, and does not say when each record starts")
        clock = np.array([float(stamp[1]) for stamp in stamps if stamp])
    gaps = np.abs(np.diff(clock) - seconds) > seconds / max(samples) / 2
    return Source(channels, load, list(_annotations(texts, clock, seconds)), list(stored[1:][gaps]))


def _text(field: bytes) -> str:
    return field.decode("latin-1").strip("\0 ")


def _number(file: Path, field: bytes) -> float:
    try:
        if np.isfinite(value := float(_text(field).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise damaged(file, "its header has text where a number belongs")


def _integers(block: np.ndarray, width: int) -> np.ndarray:
    """Little-endian signed integers of two or three bytes."""
    if width == 2:
        return np.ascontiguousarray(block).view("<i2").ravel()
    padded = np.zeros((block.size // 3, 4), np.uint8)
    padded[:, 1:] = block.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _annotations(texts: list[bytes], clock: np.ndarray, seconds: float) -> Iterator[Annotation]:
    """The annotations, moved from the recorder's clock to the stored samples, which skip the gaps."""

    def stored(time: float) -> float:
        record = max(int(np.searchsorted(clock, time, "right")) - 1, 0)
        return record * seconds + min(time - clock[record], seconds)

    for onset, duration, words in _NOTE.findall(b"\0".join(texts)):
        for word in filter(None, words.split(b"\x14")):
            start, stop = stored(float(onset)), stored(float(onset) + float(duration or 0))
            yield Annotation(start, stop - start, word.decode("utf-8", "replace"))
