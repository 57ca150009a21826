"""EDF, EDF+ and BDF.

MNE's reader takes a blank unit for volts, resamples every channel to the fastest and joins the pieces of
an EDF+D file, all in silence. This one does none of that, and never looks at the patient's fields.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged, foreign
from eegplat.recordings.formats.packed import first_bytes
from eegplat.recordings.formats.records import calibrate, header_text, read_records, three_bytes
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source, bad_stretches, runs

# The bytes of each field. The header holds a field for all signals, then the next field.
_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
_NOTE_LABELS = ("EDF Annotations", "BDF Annotations")
_ONLY_NOTES = "holds no signal, only annotations"
# BioSemi's status word: 16 trigger lines, then the amplifier's state.
_TRIGGERS, _NEW_EPOCH, _IN_RANGE = 0xFFFF, 1 << 16, 1 << 20
_SPEED_AND_MODEL = 0b1010_1110 << 16


def edf_without_signal(file: Path) -> str | None:
    head = first_bytes(file, 256 + 16 * 16)
    count = int(head[252:256]) if head[252:256].strip().isdigit() else 0
    labels = {header_text(head[256 + 16 * i :][:16]) for i in range(count)}
    return _ONLY_NOTES if labels and labels <= set(_NOTE_LABELS) else None


def open_edf(file: Path, options: ReadOptions) -> Source:
    size = file.stat().st_size
    with file.open("rb") as stream:
        head = stream.read(256)
        if not head.startswith((b"0", b"\xffBIOSEMI")):
            raise foreign(file, "not an EDF or BDF file, whatever its name")
        if len(head) < 256:
            raise damaged(file, "it is cut short within its header")
        claimed, seconds, count = (_number(file, head[a:b]) for a, b in ((236, 244), (244, 252), (252, 256)))
        count = int(count)
        start = 256 * (count + 1)
        if count < 1 or _number(file, head[184:192]) != start:
            raise damaged(file, f"its header does not hold the {count:,} channels that it claims")
        if start > size:
            raise damaged(file, "it is cut short within its header")
        options.check_size(file, count)
        fields = {name: [stream.read(width) for _ in range(count)] for name, width in _FIELDS.items()}

    width = 3 if head[0] == 0xFF else 2
    labels = [header_text(label) for label in fields["label"]]
    notes = [i for i, label in enumerate(labels) if label in _NOTE_LABELS]
    if len(notes) == count:
        raise UserError(f"{file} {_ONLY_NOTES}.")
    samples = [int(_number(file, field)) for field in fields["samples"]]
    if min(samples) < 0 or not sum(samples) or seconds <= 0:
        raise damaged(file, "its header describes no signal")
    edges = (np.cumsum([0, *samples]) * width).tolist()
    records = read_records(file, start, claimed, samples, edges[-1], options)
    if (present := (size - start) // edges[-1]) > len(records):
        notice(
            f"The file is longer than its header says: read {len(records):,} of {present:,} records.",
            code="long_file",
        )
    signals = [i for i in range(count) if i not in notes and samples[i]]
    status = [i for i in signals if width == 3 and labels[i].lower() == "status"]

    def digital(i: int) -> np.ndarray:
        block = records[:, edges[i] : edges[i + 1]]
        return block.view("<i2") if width == 2 else three_bytes(block)

    def load(rows: list[int]) -> np.ndarray:
        data = np.empty((len(rows), len(records) * samples[signals[rows[0]]]))
        for out, i in zip(data, (signals[row] for row in rows), strict=True):
            if i in status:
                out[:] = digital(i).ravel() & _TRIGGERS
            else:
                ranges = [_number(file, fields[name][i]) for name in list(_FIELDS)[3:7]]
                calibrate(digital(i), ranges, labels[i], out)
        return data

    channels = [
        Channel(
            labels[i],
            round(samples[i] / seconds, 6),
            "eeg" if re.search(rb"\bEEG\b", fields["transducer"][i]) else "",
            fields["unit"][i].decode("latin-1").strip("\0 "),
        )
        for i in signals
    ]
    marks = [mark for i in status for mark in _amplifier_marks(digital(i).ravel(), samples[i] / seconds)]
    has_gaps = head[192:197] in (b"EDF+D", b"BDF+D")
    if not (notes or has_gaps):
        return Source(channels, load, marks)
    texts = [b"\0".join(record[edges[i] : edges[i + 1]].tobytes() for i in notes) for record in records]
    if size - start > records.size and _are_shifted(texts):
        raise damaged(file, "its records do not lie where its header says, as after a transfer in text mode")
    clock = _record_starts(file, texts, seconds, has_gaps)
    breaks = (np.flatnonzero(np.abs(np.diff(clock) - seconds) > seconds / max(samples) / 2) + 1) * seconds
    return Source(channels, load, [*marks, *_annotations(texts, clock, seconds, breaks)], list(breaks))


def _amplifier_marks(status: np.ndarray, sfreq: float) -> list[Annotation]:
    """BioSemi's pauses, and the stretches in which the amplifier had lost its common-mode electrode."""
    if np.ptp(status & _SPEED_AND_MODEL):  # another writer, whose upper bits mean something else
        return []
    pauses = [Annotation(start / sfreq, 0.0, "boundary") for start, _ in runs(status & _NEW_EPOCH > 0)]
    in_range = status & _IN_RANGE > 0
    return pauses + (bad_stretches(~in_range, sfreq) if in_range.any() else [])


def _are_shifted(texts: list[bytes]) -> bool:
    """Whether most records hold something else where their annotations belong."""
    return sum(bool(text.strip(b"\0 ")) and not _NOTE.match(text) for text in texts) > len(texts) / 2


def _record_starts(file: Path, texts: list[bytes], seconds: float, has_gaps: bool) -> np.ndarray:
    """On the recorder's clock. Some files call themselves continuous though their records' times jump."""
    stamps = np.array([float(found[1]) if (found := _NOTE.match(text)) else np.nan for text in texts])
    if has_gaps and np.isnan(stamps).any():
        raise damaged(file, "it is marked as having gaps, and does not say when each record starts")
    steps = np.diff(stamps) / seconds
    if has_gaps or (len(steps) and 0.99 < steps.min() < 1.01 and steps.max() > 1.1):
        return stamps
    return np.arange(len(texts)) * seconds + np.nan_to_num(stamps[0])


def _number(file: Path, field: bytes) -> float:
    try:
        if np.isfinite(value := float(header_text(field).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise damaged(file, "its header has text where a number belongs")


def _annotations(
    texts: list[bytes], clock: np.ndarray, seconds: float, breaks: np.ndarray
) -> Iterator[Annotation]:
    """The annotations, moved from the recorder's clock to the stored samples, which skip the gaps."""

    def stored(time: float) -> float:
        record = max(int(np.searchsorted(clock, time, "right")) - 1, 0)
        return record * seconds + min(time - clock[record], seconds)

    for onset, duration, words in _NOTE.findall(b"\0".join(texts)):
        for word in filter(None, words.split(b"\x14")):
            start, stop = stored(float(onset)), stored(float(onset) + float(duration or 0))
            yield Annotation(start, stop - start, text := header_text(word))
            # EDF+ has this word for the last sample: the rest of its record is filling.
            end = min(breaks[breaks > start], default=len(texts) * seconds)
            if text.lower() == "recording ends" and 0 < end - start <= seconds:
                yield Annotation(start, end - start, "BAD")
