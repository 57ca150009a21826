"""XDF, as Lab Streaming Layer records it: several streams, and a time for each sample."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed, require, unknown
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import foreign
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.channel_kinds import stated_kind
from eegplat.recordings.reading.clock import WALL_CLOCK, timing
from eegplat.recordings.reading.eeg_channels import names_eeg
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source
from eegplat.recordings.tables import cell_text

Stream = Mapping[str, Any]


def open_xdf(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as content:
        if content.read(4) != b"XDF:":
            raise foreign(file, "not an XDF file, whatever its name")
    pyxdf = require("pyxdf", extra="formats", purpose=f"Reading {file}")
    # pyxdf's own smoothing of the times would hide every gap of less than a second or 500 samples.
    streams = [s for s in pyxdf.load_xdf(file, dejitter_timestamps=False)[0] if len(s["time_stamps"])]
    eeg = _eeg_stream(file, [stream for stream in streams if _is_signal(stream)], options.variable)
    data, times = eeg["time_series"].T, eeg["time_stamps"]
    options.check_size(file, len(data), data.size)
    if "footer" not in eeg:
        notice(
            "The EEG stream has no end mark, so its recorder may have crashed: read the samples it has.",
            code="unfinished_stream",
        )
    nominal = float(_text(eeg["info"], "nominal_srate"))
    sfreq, gaps = timing(file, times, WALL_CLOCK, nominal or None, options.sfreq)

    described = _channels(eeg)
    labels = [_text(channel, "label") for channel in described]
    if len(labels) == len(data) and any(labels):
        channels = [
            Channel(label, sfreq, stated_kind(_text(about, "type")), _text(about, "unit"))
            for label, about in zip(labels, described, strict=True)
        ]
    else:
        unit = _text(described[0], "unit") if described else ""
        channels = [Channel.of_column(name, sfreq, unit) for name in name_columns(file, data, options)]
    markers = [stream for stream in streams if stream is not eeg and _is_markers(stream)]
    notes = [note for stream in markers for note in _events(stream, times, sfreq)]
    return Source(channels, lambda rows: data[rows], notes, gaps)


def _text(node: Any, key: str) -> str:
    """pyxdf gives each XML element as a list."""
    return str((node.get(key) or [""])[0] or "").strip() if isinstance(node, Mapping) else ""


def _channels(stream: Stream) -> list[Any]:
    nodes = [stream["info"]]
    for key in ("desc", "channels", "channel"):
        nodes = [child for node in nodes if isinstance(node, Mapping) for child in node.get(key, [])]
    return nodes


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    is_irregular = not float(_text(info, "nominal_srate")) and _text(info, "channel_count") == "1"
    return _text(info, "channel_format") == "string" or is_irregular


def _is_signal(stream: Stream) -> bool:
    return (
        isinstance(stream["time_series"], np.ndarray) and stated_kind(_text(stream["info"], "type")) != "stim"
    )


def _eeg_stream(file: Path, streams: Sequence[Stream], wanted: str | None) -> Stream:
    """The one that the user names, else the one of the type EEG, else the one with EEG's channel names."""
    names = [_text(stream["info"], "name") for stream in streams]
    if wanted:
        if not (found := [stream for stream, name in zip(streams, names, strict=True) if name == wanted]):
            raise unknown(f"stream of {file} in dataset.variable:", wanted, names)
    else:
        found = [stream for stream in streams if _text(stream["info"], "type").lower() == "eeg"]
        found = found or [s for s in streams if names_eeg([_text(c, "label") for c in _channels(s)])]
    if len(found) != 1:
        raise UserError(
            f"{file} has {len(found) or 'no'} EEG streams among its signals ({listed(names) or 'none'}). "
            "Name the one to read in dataset.variable."
        )
    return found[0]


def _events(markers: Stream, times: np.ndarray, sfreq: float) -> Iterator[Annotation]:
    """Each marker at its place among the stored samples. One that falls into a gap has none."""
    ordered = np.maximum.accumulate(times)
    for time, values in zip(markers["time_stamps"], markers["time_series"], strict=True):
        after = min(int(np.searchsorted(ordered, time)), len(times) - 1)
        at = min(max(after - 1, 0), after, key=lambda at: abs(ordered[at] - time))
        text = cell_text(values[0].item() if isinstance(values, np.ndarray) else values[0])
        if text and abs(ordered[at] - time) < max(2 / sfreq, 0.05):
            yield Annotation(at / sfreq, 0.0, text)
