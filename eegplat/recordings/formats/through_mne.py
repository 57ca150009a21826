"""The formats that MNE reads for us."""

import gzip
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from eegplat.recordings.guards import check_expansion, damaged
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.source import Annotation, Channel, Source, end_to_end
from eegplat.recordings.reading.units import microvolts_in

_FIF_BLOCK_START, _FIF_EPOCHS = 104, 373


def open_with_mne(file: Path, options: Options, reader: str = "read_raw") -> Source:
    import mne

    with mne.use_log_level("critical"):
        return from_mne(file, getattr(mne.io, reader)(file), options)


def open_fif(file: Path, options: Options) -> Source:
    import mne

    in_trials = _FIF_EPOCHS in _fif_blocks(file, options)
    zipped = file.suffix.lower() == ".gz"
    with mne.use_log_level("critical"), gzip.open(file) if zipped else nullcontext(file) as content:
        if in_trials:
            return from_mne(file, mne.read_epochs(content, proj=False, preload=zipped), options)
        return from_mne(file, mne.io.read_raw_fif(content, allow_maxshield="yes", preload=zipped), options)


def open_egi(file: Path, options: Options) -> Source:
    """EGI's simple binary format. Its header gives the size of all that follows."""
    with file.open("rb") as stream:
        version, channels, samples, codes = struct.unpack(">i18xh6xih", stream.read(36))
    widths = {2: 2, 4: 4, 6: 8}
    if version not in widths:
        raise damaged(file, "it is not a continuous recording in EGI's simple binary format")
    options.check_size(file, channels, channels * samples)
    if (
        min(channels, samples, codes + 1) < 1
        or samples * (channels + codes) * widths[version] > file.stat().st_size
    ):
        raise damaged(
            file, f"it is too short for the {channels:,} channels of {samples:,} samples that it claims"
        )
    return open_with_mne(file, options, "read_raw_egi")


def from_mne(file: Path, opened: Any, options: Options, units: Mapping[str, str] | None = None) -> Source:
    """An MNE Raw or Epochs. `units` are those in the file, where they are not volts."""
    import mne

    sfreq = float(opened.info["sfreq"])
    in_trials = isinstance(opened, mne.BaseEpochs)
    samples = len(opened.events) * len(opened.times) if in_trials else int(opened.n_times)
    options.check_size(file, len(opened.ch_names), len(opened.ch_names) * samples)
    channels = [
        Channel(
            name,
            sfreq,
            kind if kind in ("eeg", "eog", "ecg", "stim") else "other",
            "" if kind == "stim" else (units or {}).get(name, "V"),
            name in opened.info["bads"],
        )
        for name, kind in zip(opened.ch_names, opened.get_channel_types(), strict=True)
    ]

    def load(rows: list[int]) -> np.ndarray:
        with mne.use_log_level("critical"):
            volts = opened.get_data(rows)
        data = end_to_end(volts, sfreq)[0] if in_trials else volts
        return data * np.array([[1e6 / (microvolts_in(channels[row].unit) or 1e6)] for row in rows])

    if in_trials:
        names = {code: name for name, code in opened.event_id.items()}
        starts = np.arange(len(opened.events)) * len(opened.times) / sfreq
        codes = opened.events[:, 2]
        notes = [Annotation(t - opened.tmin, 0.0, names[code]) for t, code in zip(starts, codes, strict=True)]
        return Source(channels, load, notes, list(starts), opened.info["line_freq"])
    notes = [
        Annotation(note["onset"] - opened.first_time, note["duration"], str(note["description"]))
        for note in opened.annotations
    ]
    return Source(channels, load, notes, line_freq=opened.info["line_freq"])


@contextmanager
def in_lower_case(file: Path) -> Iterator[Path]:
    """A small file under a name that MNE accepts: it knows .vhdr and .vmrk, but not .VHDR."""
    if file.suffix.islower():
        yield file
        return
    with TemporaryDirectory() as folder:
        yield Path(copyfile(file, Path(folder, f"copy{file.suffix.lower()}")))


def _fif_blocks(file: Path, options: Options) -> set[int]:
    """The kinds of block in a FIF file. MNE follows the tags blindly, so each is checked to lead onward."""
    zipped = file.suffix.lower() == ".gz"
    blocks, position = set(), 0
    with gzip.open(file) if zipped else file.open("rb") as stream:
        while len(tag := stream.read(16)) == 16:
            kind, _, size, following = struct.unpack(">iIii", tag)
            end = position + 16 + size
            if zipped:
                check_expansion(file, max(end, following), options.max_archive_mb)
            if size < 0 or 0 < following < end or (not zipped and end > file.stat().st_size):
                raise damaged(file, "it is cut short, or is not a FIF file")
            if kind == _FIF_BLOCK_START:
                blocks.add(int.from_bytes(stream.read(4)))
            if following < 0:
                break
            position = stream.seek(following or end)
    return blocks
