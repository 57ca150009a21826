"""GDF, versions 1 and 2.

MNE's reader takes missing samples for values, and the start of a new segment for an event.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged, foreign
from eegplat.recordings.formats.records import calibrate, find_records, has_range, header_text, three_bytes
from eegplat.recordings.reading.marks import tell_kept
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import NO_CHANNEL, Annotation, Channel, Source, bad_stretches, runs

_INT24 = 279
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}  # ISO 11073
_NEW_SEGMENT, _SPARSE_SAMPLE, _REJECTED_TRIAL = 0x7FFE, 0x7FFF, 0x03FF
_TRIAL, _END = 0x0300, 0x8000
#: The codes of eye, heart, muscle, movement and electrode artefacts.
_ARTEFACTS = {str(code) for code in range(0x0101, 0x0110)}


def open_gdf(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as stream:
        head = stream.read(256)
        if not head.startswith(b"GDF"):
            raise foreign(file, "not a GDF file, whatever its name")
        version = float(head[4:8])
        is_first = version < 1.9
        (count,) = struct.unpack_from("<H", head, 252)
        start = int.from_bytes(head[184:192], "little") if is_first else 256 * (head[184] + 256 * head[185])
        if not 256 < 256 * (count + 1) <= start <= file.stat().st_size:
            raise damaged(file, f"its header does not hold the {count:,} channels that it claims")
        options.check_size(file, count)
        described = stream.read(256 * count)

    def field(offset: int, dtype: str) -> np.ndarray:
        return np.frombuffer(described, dtype, count, offset * count)

    claimed, numerator, denominator = struct.unpack_from("<qII", head, 236)
    seconds = struct.unpack_from("<d", head, 244)[0] if version >= 2.21 else (numerator or 1) / denominator
    labels = [header_text(label.split(b"\0")[0]) for label in field(0, "S16")]
    units = [header_text(unit) for unit in field(96, "S8" if is_first else "S6")]
    if not is_first:
        units = [_UNITS.get(code, unit) for code, unit in zip(field(102, "<u2"), units, strict=True)]
    limits = [field(at, "<i8" if is_first and at >= 120 else "<f8") for at in (104, 112, 120, 128)]
    ranges = np.column_stack(limits).tolist()
    samples, types = field(216, "<u4").tolist(), field(220, "<u4").tolist()
    if not set(types) <= {*_TYPES, _INT24}:
        raise foreign(file, "a GDF file whose samples are of an unusual type")
    widths = [3 if kind == _INT24 else np.dtype(_TYPES[kind]).itemsize for kind in types]
    edges = np.cumsum([0, *(n * width for n, width in zip(samples, widths, strict=True))]).tolist()
    records = find_records(file, start, claimed, samples, edges[-1], options)
    stored = records.part(0, records.size)

    def digital(i: int) -> np.ndarray:
        block = stored[:, edges[i] : edges[i + 1]]
        return three_bytes(block) if types[i] == _INT24 else block.view(_TYPES[types[i]])

    def load(rows: list[int]) -> np.ndarray:
        data = np.empty((len(rows), records.count * samples[rows[0]]))
        for out, i in zip(data, rows, strict=True):
            if has_range(ranges[i], labels[i]):
                calibrate(values := digital(i), ranges[i], out)
                out[_missing(values.ravel(), *ranges[i][2:])] = np.nan
            else:
                out[:] = np.nan
        return data

    channels = [
        Channel(label, round(n / seconds, 6), "" if n else NO_CHANNEL, unit)
        for label, n, unit in zip(labels, samples, units, strict=True)
    ]
    fastest = [i for i in range(count) if samples[i] == max(samples)]
    voltages = [i for i in fastest if units[i].endswith("V")] or fastest
    lost = np.all([_missing(digital(i).ravel(), *ranges[i][2:]) for i in voltages], axis=0)
    sfreq = channels[fastest[0]].sfreq
    table = np.fromfile(file, np.uint8, offset=records.end).tobytes()
    if records.count != claimed:
        notice("The file was not written to its end, where its events would be.", code="no_event_table")
    events = list(_events(table, version, sfreq, labels)) if records.count == claimed and table[7:] else []
    tell_kept([note for note in events if note.text in _ARTEFACTS], options, sfreq)
    return Source(channels, load, [*events, *bad_stretches(lost, sfreq)])


def _missing(values: np.ndarray, least: float, most: float) -> np.ndarray:
    """GDF marks a missing or overflown sample by the digital limits, or by NaN.

    A writer that fits the limits to the signal reaches each once, so a lone sample at a limit is a value.
    """
    if values.dtype.kind == "f":
        missing, at_limit = np.isnan(values), (values == least) | (values == most)
    else:
        missing, at_limit = (values < least) | (values > most), (values <= least) | (values >= most)
    if at_limit.mean() > 0.9:  # a trigger line at rest
        return missing
    for start, stop in runs(at_limit):
        missing[start:stop] |= stop - start > 1
    return missing


def _events(table: bytes, version: float, sfreq: float, labels: list[str]) -> Iterator[Annotation]:
    mode, short = table[0], int.from_bytes(table[1:4], "little")
    if version < 1.94:
        rate, count = float(short), int.from_bytes(table[4:8], "little")
    else:
        rate, count = struct.unpack_from("<f", table, 4)[0], short
    rate = rate if 0 < rate < np.inf else sfreq
    onsets = (np.frombuffer(table, "<u4", count, 8) - 1.0) / rate
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count)
    durations = np.frombuffer(table, "<u4", count, 8 + 8 * count) / rate if mode & 2 else np.zeros(count)
    numbers = np.frombuffer(table, "<u2", count, 8 + 6 * count) if mode & 2 else np.zeros(count, int)
    # A table without durations marks the end of an event by its code with the highest bit set.
    started: dict[int, int] = {}
    for at in np.argsort(onsets, kind="stable"):
        if codes[at] < _END:
            started[int(codes[at])] = at
        elif (first := started.pop(int(codes[at]) - _END, None)) is not None:
            durations[first] = onsets[at] - onsets[first]
    trials = {
        onset: length for onset, length, code in zip(onsets, durations, codes, strict=True) if code == _TRIAL
    }
    for onset, duration, code, number in zip(onsets, durations, codes, numbers, strict=True):
        if code == _REJECTED_TRIAL and duration <= 1 / rate:
            duration = trials.get(onset, 0.0)
        if code == _NEW_SEGMENT:
            yield Annotation(onset, 0.0, "boundary")
        elif code == _REJECTED_TRIAL and duration > 1 / rate:
            yield Annotation(onset, duration, "BAD")
        if code != _SPARSE_SAMPLE:
            yield Annotation(onset, duration, str(code), tuple(labels[number - 1 : number] if number else ()))
