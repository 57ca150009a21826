"""EGI's simple binary format, continuous or in trials. MNE's reader knows no trials and no pauses."""

import struct
from pathlib import Path

import numpy as np

from eegplat.recordings.file_validation import damaged, foreign
from eegplat.recordings.formats.records import header_text
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source, runs

_TYPES = {2: ">i2", 4: ">f4", 6: ">f8"}  # by version; the next odd version is in trials
_NEW_EPOCH = "epoc"


def open_egi(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as stream:
        version, sfreq, count, bits, span = struct.unpack(">i16xhh2xhh", stream.read(30))
        if version & ~1 not in _TYPES:
            raise foreign(file, "not in EGI's simple binary format")
        categories, trials = [], 1
        if in_trials := version & 1:
            names = range(int.from_bytes(stream.read(2)))
            categories = [header_text(stream.read(int.from_bytes(stream.read(1)))) for _ in names]
            trials = int.from_bytes(stream.read(2))
        length, events = struct.unpack(">iH", stream.read(6))
        codes = [header_text(stream.read(4)) for _ in range(events)]
        start = stream.tell()
    options.check_size(file, count, count * length * trials)
    dtype = np.dtype(_TYPES[version & ~1])
    size = trials * (6 * in_trials + length * (count + events) * dtype.itemsize)
    if min(count, length, trials, sfreq) < 1 or start + size > file.stat().st_size:
        raise damaged(
            file, f"it is too short for the {count:,} channels of {length:,} samples that it claims"
        )
    before = [("category", ">u2"), ("milliseconds", ">i4")] * in_trials
    stored = np.fromfile(file, [*before, ("signal", dtype, (length, count + events))], trials, offset=start)
    digital = stored["signal"].reshape(-1, count + events).T
    step = span / 2**bits if bits and span else 1.0

    notes = [
        Annotation(at / sfreq, 0.0, code)
        for code, line in zip(codes, digital[count:], strict=True)
        for at in runs(line != 0)[:, 0]
    ]
    # MNE also numbers the kinds of event, and users choose them by those numbers.
    numbered = [code for code in codes if code not in ("sync", "TREV") and code in {n.text for n in notes}]
    notes += [
        note._replace(text=str(numbered.index(note.text) + 1)) for note in notes if note.text in numbered
    ]
    starts = np.arange(trials) * length / sfreq
    if categories:
        notes += [
            Annotation(t, 0.0, categories[n - 1]) for t, n in zip(starts, stored["category"], strict=True)
        ]
    return Source(
        [Channel(f"E{i + 1}", sfreq, "eeg", "uV") for i in range(count)],
        lambda rows: digital[rows].astype(float) * step,
        notes,
        [*starts, *(note.onset for note in notes if note.text == _NEW_EPOCH)],
    )
