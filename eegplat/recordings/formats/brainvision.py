"""BrainVision: a header that names a data file and a marker file.

MNE's reader knows neither text with a channel on each line nor the header's count of samples, byte order,
offsets and trials.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import check_present, damaged, foreign
from eegplat.recordings.formats.nicolet_persyst_bci2000 import frames, named_beside, sections, settings
from eegplat.recordings.reading.marks import within
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.rates import rate_from_duration
from eegplat.recordings.reading.sidecars import data_file
from eegplat.recordings.reading.source import Annotation, Channel, Source, as_floats
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.text import MISSING, is_number

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def brainvision_files(header: Path) -> list[Path]:
    head = _common(sections(header))
    return [file for key in ("datafile", "markerfile") if (file := named_beside(header, head.get(key, "")))]


def brainvision_channels(file: Path, options: ReadOptions) -> list[Channel]:
    head, channels, _ = _header(file, options)
    data = data_file(file, named_beside(file, head["datafile"]), f"{file.stem}.eeg")
    if head.get("dataformat", "BINARY").upper() != "ASCII":
        stored = data.stat().st_size // int(_TYPES[head.get("binaryformat", "INT_16").upper()][1])
        options.check_size(
            file, len(channels), min(stored, int(head.get("datapoints") or 0) * len(channels) or stored)
        )
    return channels


def open_brainvision(file: Path, options: ReadOptions) -> Source:
    head, channels, steps = _header(file, options)
    count, sfreq = len(channels), channels[0].sfreq
    data = data_file(file, named_beside(file, head["datafile"]), f"{file.stem}.eeg")
    if head.get("dataformat", "BINARY").upper() == "ASCII":
        digital = _from_text(data, head, count, options)
    else:  # V-Amp's recorder adds a channel that it does not describe
        digital = _from_bytes(data, head, count + (file.suffix.lower() == ".ahdr"), options)

    def load(rows: list[int]) -> np.ndarray:
        values = as_floats(digital, rows)
        values *= steps[rows, None]
        return values

    markers = named_beside(file, head.get("markerfile") or f"{file.stem}.vmrk")
    if markers is None and head.get("markerfile"):
        notice(
            "The marker file is missing, so events, pauses and bad stretches are unknown.",
            code="no_marker_file",
        )
    in_trials = head.get("segmentationtype", "").upper() in ("MARKERBASED", "FIXTIME")
    return Source(
        channels,
        load,
        within(_markers(markers, channels), digital.shape[1], sfreq) if markers else [],
        trial_seconds=int(head.get("segmentdatapoints", 0)) / sfreq if in_trials else None,
    )


def _header(file: Path, options: ReadOptions) -> tuple[dict[str, str], list[Channel], np.ndarray]:
    """The settings, the channels, and the size of a step in each channel's unit."""
    header = sections(file)
    head = _common(header)
    if not head.get("numberofchannels", "").isdecimal() or "datafile" not in head:
        raise damaged(file, "it is not a BrainVision header")
    if head.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise foreign(file, "a BrainVision file of spectra or complex numbers")
    count, sfreq = int(head["numberofchannels"]), rate_from_duration(1, head["samplinginterval"], 1e6)
    described = _by_channel(header.get("channel infos", []))
    if count != len(described):
        raise damaged(file, f"it claims {count:,} channels and describes {len(described):,}")
    options.check_size(file, count)
    channels, steps = [], []
    for number in range(1, count + 1):
        name, _, step, unit = [*described[number], "", "", ""][:4]
        unit = unit or "uV"  # the format's default
        channels.append(
            Channel(name.replace("\\1", ","), sfreq, "" if microvolts_in(unit) else "other", unit)
        )
        steps.append(float(step or 1))
    return head, channels, np.array(steps)


def _common(header: Mapping[str, list[str]]) -> dict[str, str]:
    names = ("common infos", "binary infos", "ascii infos")
    return settings([line for name in names for line in header.get(name, [])])


def _by_channel(lines: list[str]) -> dict[int, list[str]]:
    numbered = {key: value for key, value in settings(lines).items() if re.fullmatch(r"ch\d+", key)}
    return {int(key[2:]): [cell.strip() for cell in value.split(",")] for key, value in numbered.items()}


def _is_vectorized(head: Mapping[str, str]) -> bool:
    return head.get("dataorientation", "").upper() == "VECTORIZED"


def _from_bytes(file: Path, head: Mapping[str, str], count: int, options: ReadOptions) -> np.ndarray:
    """(channels, samples)."""
    claimed, start, trailer, between = (
        int(head.get(key) or 0) for key in ("datapoints", "dataoffset", "trailersize", "segmentheadersize")
    )
    if between or int(head.get("channeloffset") or 0):
        raise foreign(file, "a BrainVision file with headers among its samples")
    order = ">" if head.get("usebigendianorder", "").upper() == "YES" else "<"
    frame = np.dtype((order + _TYPES[head.get("binaryformat", "INT_16").upper()], (count,)))
    present, rest = divmod(file.stat().st_size - start - trailer, frame.itemsize)
    # Stored channel after channel, a file of the wrong length would have its channels mixed up.
    if _is_vectorized(head) and (present != claimed if claimed else rest):
        raise damaged(file, "its length is not the one that its header gives")
    stored = frames(file, frame, count, options, start, claimed, trailer)
    return stored.reshape(count, -1) if _is_vectorized(head) else stored.T


def _from_text(file: Path, head: Mapping[str, str], count: int, options: ReadOptions) -> np.ndarray:
    """(channels, samples)."""
    lines, columns, claimed = (int(head.get(key) or 0) for key in ("skiplines", "skipcolumns", "datapoints"))
    comma = b"." if head.get("decimalsymbol") == "," else b" "
    body = file.read_bytes().replace(b",", comma).replace(b";", b" ").splitlines()[lines:]
    rows = [line.split() for line in body if line.strip()]
    options.check_size(file, count, sum(map(len, rows)))
    if _is_vectorized(head):
        # What is skipped is the channel's name, which may hold spaces.
        shortest = min(map(len, rows)) - columns
        rows = [row[-shortest:] if columns else row for row in rows]
    else:
        rows = [row[columns:] for row in rows]
    if len({len(row) for row in rows}) != 1 or count != len(rows if _is_vectorized(head) else rows[0]):
        raise damaged(file, f"its lines do not hold {count:,} channels of one length")
    values = np.array([np.array(row, float) for row in rows])
    values = values if _is_vectorized(head) else values.T
    if values.shape[1] < claimed:
        if _is_vectorized(head):
            raise damaged(file, "its length is not the one that its header gives")
        notice("The data file is shorter than its header says: read the whole samples.", code="short_file")
    return values[:, : claimed or None]


def _markers(file: Path, channels: Sequence[Channel]) -> Iterator[Annotation]:
    """Each line has a type, a description, a position from 1, a size, and a channel's number or 0."""
    check_present(file)
    sfreq = channels[0].sfreq
    for line in sections(file).get("marker infos", []):
        if not (found := re.match(r"mk\d+\s*=(.*)", line, re.IGNORECASE)):
            continue
        kind, *cells = found[1].split(",")
        # Some exporters leave a comma in a description as it is.
        at = next(
            (
                at
                for at in range(1, len(cells))
                if is_number(cells[at]) or cells[at].strip().lower() in MISSING
            ),
            len(cells),
        )
        position, size, number = (float(c) if is_number(c) else np.nan for c in [*cells[at:], "", "", ""][:3])
        own = channels[int(number) - 1 : int(number)] if 0 < number <= len(channels) else ()
        yield Annotation(
            float(np.maximum(position - 1, 0)) / sfreq,
            np.nan_to_num(size) / sfreq,
            f"{kind}/{','.join(cells[:at])}".replace("\\1", ","),
            tuple(channel.name for channel in own),
        )
