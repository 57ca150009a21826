"""The formats that MNE reads for us."""

import gzip
import re
import struct
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError, require
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import check_expansion, damaged, foreign
from eegplat.recordings.formats.records import header_text
from eegplat.recordings.reading.channel_kinds import stated_kind
from eegplat.recordings.reading.marks import tell_kept
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import data_file, namesakes, sibling
from eegplat.recordings.reading.source import Annotation, Channel, Source, end_to_end

_FIF_FILE_ID, _FIF_BLOCK_START, _FIF_EPOCHS = 100, 104, 373
_FIF_SIGNALS = {102, 112, 119, _FIF_EPOCHS}
_CURRY_COMPRESSED = b"{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_NO_FIF_SIGNAL = "a FIF file that holds no recording, such as an average, a montage or a decomposition"


def open_with_mne(file: Path, options: ReadOptions, reader: str = "read_raw", **arguments: str) -> Source:
    import mne

    return from_mne(file, getattr(mne.io, reader)(file, verbose="critical", **arguments), options)


def fif_without_signal(file: Path) -> str | None:
    return (
        None if any(block in _FIF_SIGNALS for block in _fif_blocks(file, ReadOptions())) else _NO_FIF_SIGNAL
    )


def open_fif(file: Path, options: ReadOptions) -> Source:
    import mne

    if not (blocks := set(_fif_blocks(file, options))) & _FIF_SIGNALS:
        raise UserError(f"{file} is {_NO_FIF_SIGNAL}.")
    zipped = file.suffix.lower() == ".gz"
    with mne.use_log_level("critical"), gzip.open(file) if zipped else nullcontext(file) as content:
        if _FIF_EPOCHS in blocks:
            return from_mne(file, mne.read_epochs(content, proj=False, preload=zipped), options)
        return from_mne(file, mne.io.read_raw_fif(content, allow_maxshield="yes", preload=zipped), options)


def open_mff(file: Path, options: ReadOptions) -> Source:
    """MNE marks the pauses between epochs, but not the edges of trials that lie end to end."""
    from mffpy import XML

    data_file(file, sibling(file / "info.xml", "signal1.bin"), "signal1.bin")
    source = open_with_mne(file, options, "read_raw_egi")
    epochs = XML.from_file(str(file / "epochs.xml")).epochs
    notes = list(source.annotations)
    if categories := sibling(file / "info.xml", "categories.xml"):
        # Its times are microseconds. MNE reads neither a trial's category nor that it is marked bad.
        for name, trials in XML.from_file(str(categories)).categories.items():
            for trial in trials:
                start, stop, event = (trial[key] / 1e6 for key in ("beginTime", "endTime", "evtBegin"))
                notes.append(Annotation(event, 0.0, name))
                notes += [Annotation(start, stop - start, "BAD")] * (trial.get("status") == "bad")
    breaks = [b.t0 for a, b in pairwise(epochs) if a.endTime == b.beginTime]
    return replace(source, annotations=notes, breaks=breaks)


def open_nihon(file: Path, options: ReadOptions) -> Source:
    """MNE makes up types from the names, and takes FZ, CZ and PZ for sensors."""
    # MNE drops an event whose text it cannot decode, and every text is valid Latin-1.
    source = open_with_mne(file, options, "read_raw_nihon", encoding="latin-1")
    if not namesakes(file, ".log"):
        notice("The .LOG file is missing, so events are unknown.", code="no_marker_file")
    return replace(
        source,
        channels=[c if c.kind == "stim" else replace(c, kind="") for c in source.channels],
        annotations=[n._replace(text=header_text(n.text.encode("latin-1"))) for n in source.annotations],
    )


def open_eximia(file: Path, options: ReadOptions) -> Source:
    """MNE gives its microvolts as they are, and calls them volts."""
    source = open_with_mne(file, options, "read_raw_eximia")
    return replace(source, channels=[replace(c, unit=c.unit and "uV") for c in source.channels])


def open_curry(file: Path, options: ReadOptions) -> Source:
    require("curryreader", extra="formats", purpose=f"Reading {file}")
    import mne

    is_old = file.suffix.lower() == ".dap"
    found = next(iter(namesakes(file, *([".dat"] if is_old else [".cdt.dpa", ".cdt.dpo"]))), None)
    other = data_file(file, found, f"{file.stem}.dat" if is_old else f"{file.name}.dpa")
    header, data = (file, other) if is_old else (other, file)
    head = dict(re.findall(r"(\w+) *= *(\S+)", header_text(header.read_bytes())))
    if _CURRY_COMPRESSED in header.read_bytes():
        raise foreign(file, "a Curry file that is compressed")
    if head.get("FrequencyDomain", "0") != "0" or head.get("DataSampOrder") == "CHAN":
        raise foreign(file, "a Curry file of spectra, or one that is stored channel by channel")
    length, trials, count = (int(head.get(key, 1)) for key in ("NumSamples", "NumTrials", "NumChannels"))
    options.check_size(file, count, count * length * trials)
    if head.get("DataByteOrder") != "ASCII" and data.stat().st_size < 4 * count * length * trials:
        raise damaged(data, "it is cut short")
    with mne.use_log_level("critical"):
        source = from_mne(file, mne.io.read_raw_curry(data), options)
    sfreq = source.channels[0].sfreq
    tables = namesakes(file, *((".cef", ".ceo") if is_old else (".cdt.cef", ".cdt.ceo")))
    stretches = list(_curry_stretches(tables[0], sfreq)) if tables else []
    tell_kept(stretches, options, sfreq)
    notes = [*source.annotations, *(note for note in stretches if note.text in options.bad_events)]
    return replace(source, annotations=notes, trial_seconds=length / sfreq if trials > 1 else None)


def _curry_stretches(table: Path, sfreq: float) -> Iterator[Annotation]:
    """The events that have a length, such as bad blocks, by their codes. MNE keeps only their starts."""
    found = re.search(
        r"NUMBER_LIST START_LIST.*?\n(.*?)NUMBER_LIST END_LIST", header_text(table.read_bytes()), re.DOTALL
    )
    for cells in (line.split() for line in (found[1].splitlines() if found else ())):
        if len(cells) > 5 and (length := float(cells[5]) - float(cells[4])) > 0:
            yield Annotation(float(cells[4]) / sfreq, length / sfreq, cells[2])


def open_ant(file: Path, options: ReadOptions) -> Source:
    """Its pauses are in the .seg file, which gives the samples of each stretch but the first."""
    require("antio", extra="formats", purpose=f"Reading {file}")
    import mne

    raw = mne.io.read_raw_ant(file, verbose="critical")
    source, sfreq = from_mne(file, raw, options), raw.info["sfreq"]
    source = replace(source, channels=[replace(c, kind=c.kind.replace("eeg", "")) for c in source.channels])
    if segments := namesakes(file, ".seg"):
        lengths = [
            int(line.split()[-1]) for line in segments[0].read_bytes().splitlines()[1:] if line.strip()
        ]
        # ANT's own exports put the pause one sample earlier, so that sample goes to neither side.
        pauses = (int(raw.n_times) - np.cumsum(lengths[::-1]) - 1) / sfreq
        return replace(
            source, annotations=[*source.annotations, *(Annotation(t, 1 / sfreq, "BAD") for t in pauses)]
        )
    # Recording stops while impedances are measured. Two such marks frame the whole recording.
    stops = ("impedance", "Amplifier disconnected", "Amplifier reconnected")
    inner = [note for note in source.annotations if 0.1 < note.onset < raw.times[-1] - 0.1]
    breaks = [note.onset for note in inner if note.text in stops]
    if breaks or not namesakes(file, ".evt"):
        notice(
            "The .seg or .evt file is missing, so pauses in the recording may be unknown.",
            code="no_segment_file",
        )
    return replace(source, breaks=breaks)


def from_mne(file: Path, opened: Any, options: ReadOptions) -> Source:
    """An MNE Raw or Epochs."""
    import mne

    sfreq = float(opened.info["sfreq"])
    in_trials = isinstance(opened, mne.BaseEpochs)
    samples = len(opened.events) * len(opened.times) if in_trials else int(opened.n_times)
    options.check_size(file, len(opened.ch_names), len(opened.ch_names) * samples)
    channels = [
        Channel(
            name,
            sfreq,
            stated_kind(kind),
            "" if kind == "stim" else "V",
            name in opened.info["bads"],
        )
        for name, kind in zip(opened.ch_names, opened.get_channel_types(), strict=True)
    ]

    def load(rows: list[int]) -> np.ndarray:
        with mne.use_log_level("critical"):
            volts = opened.get_data(rows)
        return end_to_end(volts, sfreq)[0] if in_trials else volts

    if in_trials:
        names = {code: name for name, code in opened.event_id.items()}
        starts = np.arange(len(opened.events)) * len(opened.times) / sfreq
        codes = opened.events[:, 2]
        notes = [Annotation(t - opened.tmin, 0.0, names[code]) for t, code in zip(starts, codes, strict=True)]
        return Source(channels, load, notes, list(starts), opened.info["line_freq"])
    notes = [
        Annotation(
            note["onset"] - opened.first_time,
            note["duration"],
            str(note["description"]),
            tuple(note.get("ch_names", ())),
        )
        for note in opened.annotations
    ]
    return Source(channels, load, notes, line_freq=opened.info["line_freq"])


def _fif_blocks(file: Path, options: ReadOptions) -> Iterator[int]:
    """The kinds of block in a FIF file. MNE follows the tags blindly, so each is checked to lead onward."""
    zipped = file.suffix.lower() == ".gz"
    position = 0
    with gzip.open(file) if zipped else file.open("rb") as stream:
        while len(tag := stream.read(16)) == 16:
            kind, _, size, following = struct.unpack(">iIii", tag)
            end = position + 16 + size
            if zipped:
                check_expansion(file, max(end, following), options.max_archive_mb)
            if not position and kind != _FIF_FILE_ID:
                raise foreign(file, "not a FIF file, whatever its name")
            if size < 0 or 0 < following < end or (not zipped and end > file.stat().st_size):
                raise damaged(file, "a part of it ends after the file does, or before it starts")
            if kind == _FIF_BLOCK_START:
                yield int.from_bytes(stream.read(4))
            if following < 0:
                break
            position = stream.seek(following or end)
