"""EDF, EDF+ and BDF.

MNE's reader takes a blank unit for volts, resamples every channel to the fastest and joins the pieces of
an EDF+D file, all in silence. This one does none of that, and never looks at the patient's fields.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mode

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged, foreign
from eegplat.recordings.formats.edf_annotations import annotations, are_shifted, record_clock
from eegplat.recordings.formats.packed import first_bytes
from eegplat.recordings.formats.records import (
    Records,
    calibrate,
    find_records,
    has_range,
    header_text,
    three_bytes,
)
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.rates import rate_from_duration
from eegplat.recordings.reading.source import Annotation, Channel, Source, bad_stretches, runs

# The bytes of each field. The header holds a field for all signals, then the next field.
_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_NOTE_LABELS = ("edf annotations", "bdf annotations")
_ONLY_NOTES = "holds no signal, only annotations"
# BioSemi's status word: 16 trigger lines, then the amplifier's state.
_TRIGGERS, _NEW_EPOCH, _IN_RANGE = 0xFFFF, 1 << 16, 1 << 20
_SPEED_AND_MODEL = 0b1010_1110 << 16


def edf_without_signal(file: Path) -> str | None:
    head = first_bytes(file, 256 + 16 * 16)
    count = int(head[252:256]) if head[252:256].strip().isdigit() else 0
    labels = {header_text(head[256 + 16 * i :][:16]).lower() for i in range(count)}
    return _ONLY_NOTES if labels and labels <= set(_NOTE_LABELS) else None


@dataclass(frozen=True)
class _Header:
    """
    fields   Each field's bytes for each of the file's signals, which include the annotations.
    samples  Of each signal in a record.
    edges    The byte of a record at which each signal starts, and the record's size.
    seconds  The duration of a record.
    """

    fields: Mapping[str, list[bytes]]
    labels: list[str]
    samples: list[int]
    edges: list[int]
    seconds: float
    is_bdf: bool
    has_gaps: bool
    records: Records

    @property
    def notes(self) -> list[int]:
        return [i for i, label in enumerate(self.labels) if label.lower() in _NOTE_LABELS]

    @property
    def signals(self) -> list[int]:
        notes = self.notes
        return [i for i, count in enumerate(self.samples) if count and i not in notes]

    @property
    def channels(self) -> list[Channel]:
        return [
            Channel(
                self.labels[i],
                round(self.samples[i] / self.seconds, 6),
                "eeg" if re.search(rb"\bEEG\b", self.fields["transducer"][i]) else "",
                self.fields["unit"][i].decode("latin-1").strip("\0 "),
            )
            for i in self.signals
        ]

    def is_status(self, i: int) -> bool:
        return self.is_bdf and self.labels[i].lower() == "status"

    def digital(self, part: np.ndarray) -> np.ndarray:
        return three_bytes(part) if self.is_bdf else part.view("<i2")


def edf_channels(file: Path, options: ReadOptions) -> list[Channel]:
    return _header(file, options).channels


def open_edf(file: Path, options: ReadOptions) -> Source:
    header = _header(file, options)
    records, edges, seconds = header.records, header.edges, header.seconds
    size = file.stat().st_size
    if (present := (size - records.start) // records.size) > records.count:
        notice(
            f"The file is longer than its header says: read {records.count:,} of {present:,} records.",
            code="long_file",
        )
    marks = [
        mark
        for i in filter(header.is_status, header.signals)
        for mark in _amplifier_marks(
            header.digital(records.part(edges[i], edges[i + 1])).ravel(), header.samples[i] / seconds
        )
    ]
    load = partial(_load, file, header)
    if not (header.notes or header.has_gaps):
        return Source(header.channels, load, marks)
    parts = [records.part(edges[i], edges[i + 1]) for i in header.notes]
    texts = [b"\0".join(part[at].tobytes().rstrip(b"\0") for part in parts) for at in range(records.count)]
    if size > records.end and are_shifted(texts):
        raise damaged(file, "its records do not lie where its header says, as after a transfer in text mode")
    sample = seconds / max(header.samples[i] for i in header.signals)
    clock = record_clock(file, texts, seconds, sample, header.has_gaps)
    return Source(header.channels, load, [*marks, *annotations(texts, clock)], list(clock.breaks))


def _header(file: Path, options: ReadOptions) -> _Header:
    with file.open("rb") as stream:
        head = stream.read(256)
        # Emotiv's programs write a date where the version belongs, so the header's other numbers decide.
        if not (head.startswith((b"0", b"\xffBIOSEMI")) or _sizes_agree(head)):
            raise foreign(file, "not an EDF or BDF file, whatever its name")
        if len(head) < 256:
            raise damaged(file, "it is cut short within its header")
        claimed, seconds, count = (_number(file, head[a:b]) for a, b in ((236, 244), (244, 252), (252, 256)))
        count = int(count)
        start = 256 * (count + 1)
        if count < 1 or _number(file, head[184:192]) != start:
            raise damaged(file, f"its header does not hold the {count:,} channels that it claims")
        if start > file.stat().st_size:
            raise damaged(file, "it is cut short within its header")
        options.check_size(file, count)
        fields = {name: [stream.read(width) for _ in range(count)] for name, width in _FIELDS.items()}

    labels = [header_text(label) for label in fields["label"]]
    if all(label.lower() in _NOTE_LABELS for label in labels):
        raise UserError(f"{file} {_ONLY_NOTES}.")
    samples = [int(_number(file, field)) for field in fields["samples"]]
    signals = [
        count for count, label in zip(samples, labels, strict=True) if label.lower() not in _NOTE_LABELS
    ]
    if min(samples) < 0 or not sum(signals) or seconds <= 0:
        raise damaged(file, "its header describes no signal")
    usual = mode(filter(None, signals))
    if (rate := rate_from_duration(usual, header_text(head[244:252]).replace(",", "."))) != usual / seconds:
        seconds = usual / rate
    is_bdf = head[0] == 0xFF or (head[0] != ord("0") and head[192:197] in (b"24BIT", b"BDF+C", b"BDF+D"))
    edges = (np.cumsum([0, *samples]) * (3 if is_bdf else 2)).tolist()
    records = find_records(file, start, claimed, samples, edges[-1], options)
    return _Header(
        fields, labels, samples, edges, seconds, is_bdf, head[192:197] in (b"EDF+D", b"BDF+D"), records
    )


def _sizes_agree(head: bytes) -> bool:
    size, count = (field.strip(b"\0 ") for field in (head[184:192], head[252:256]))
    return size.isdigit() and count.isdigit() and int(size) == 256 * (int(count) + 1)


def _load(file: Path, header: _Header, rows: list[int]) -> np.ndarray:
    signals = np.take(header.signals, rows).tolist()
    length = header.samples[signals[0]]
    data = np.empty((len(rows), header.records.count * length))
    ranges = {
        i: [_number(file, header.fields[name][i]) for name in list(_FIELDS)[3:7]]
        for i in signals
        if not header.is_status(i)
    }
    empty = {i for i in ranges if not has_range(ranges[i], header.labels[i])}
    for first, block in header.records.blocks():
        for out, i in zip(data[:, first * length : (first + len(block)) * length], signals, strict=True):
            digital = header.digital(block[:, header.edges[i] : header.edges[i + 1]])
            if i in empty:
                out[:] = np.nan
            elif i in ranges:
                calibrate(digital, ranges[i], out)
            else:
                out[:] = digital.ravel() & _TRIGGERS
    return data


def _amplifier_marks(status: np.ndarray, sfreq: float) -> list[Annotation]:
    """BioSemi's pauses, and the stretches in which the amplifier had lost its common-mode electrode."""
    if np.ptp(status & _SPEED_AND_MODEL):  # another writer, whose upper bits mean something else
        return []
    pauses = [Annotation(start / sfreq, 0.0, "boundary") for start, _ in runs(status & _NEW_EPOCH > 0)]
    in_range = status & _IN_RANGE > 0
    return pauses + (bad_stretches(~in_range, sfreq) if in_range.any() else [])


def _number(file: Path, field: bytes) -> float:
    try:
        if np.isfinite(value := float(header_text(field).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise damaged(file, "its header has text where a number belongs")
