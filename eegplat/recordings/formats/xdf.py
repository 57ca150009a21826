"""XDF, as Lab Streaming Layer records it: several streams, and a time for each sample."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed, require, unknown
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import foreign
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.channel_kinds import stated_kind
from eegplat.recordings.reading.clock import WALL_CLOCK, timing
from eegplat.recordings.reading.eeg_channels import names_eeg
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source, as_floats
from eegplat.recordings.tables import cell_text

Stream = Mapping[str, Any]
#: Markers that all lie more seconds than this from the signal are on another clock.
_OTHER_CLOCK = 600


def open_xdf(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as content:
        if content.read(4) != b"XDF:":
            raise foreign(file, "not an XDF file, whatever its name")
    pyxdf = require("pyxdf", extra="formats", purpose=f"Reading {file}")
    # pyxdf's own smoothing of the times would hide every gap of less than a second or 500 samples.
    streams = [s for s in pyxdf.load_xdf(file, dejitter_timestamps=False)[0] if len(s["time_stamps"])]
    eeg = _eeg_stream(
        file, [stream for stream in streams if _is_signal(stream)], options.variable and str(options.variable)
    )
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
    notes = [note for stream in markers for note in _events(stream, times, sfreq, gaps)]
    return Source(channels, partial(as_floats, data), notes, gaps)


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
    return _text(info, "channel_format") == "string" or is_irregular or not _is_signal(stream)


def _is_signal(stream: Stream) -> bool:
    return (
        isinstance(stream["time_series"], np.ndarray) and stated_kind(_text(stream["info"], "type")) != "stim"
    )


def _eeg_stream(file: Path, streams: Sequence[Stream], wanted: str | None) -> Stream:
    """The one that the user names, else the one of the type EEG, else the one with EEG's channel names."""
    ways = [[_text(stream["info"], key) for stream in streams] for key in ("name", "source_id")]
    ways.append(numbers := [str(stream["info"]["stream_id"]) for stream in streams])
    if wanted:
        names = next((names for names in ways if wanted in names), None)
        if names is None:
            raise unknown(f"stream of {file} in dataset.variable:", wanted, {*filter(None, chain(*ways))})
        found = [at for at, name in enumerate(names) if name == wanted]
    else:
        found = [at for at, stream in enumerate(streams) if _text(stream["info"], "type").lower() == "eeg"]
        found = found or [
            at for at, s in enumerate(streams) if names_eeg([_text(c, "label") for c in _channels(s)])
        ]
    if len(found) == 1:
        return streams[found[0]]
    each = [
        f"{numbers[at]} ({', '.join(filter(None, [ways[0][at], ways[1][at]]))})"
        for at in found or range(len(streams))
    ]
    text = (
        f"{file} has {len(found) or 'no'} EEG streams among its signals: {listed(each) or 'none'}. "
        "Choose one in dataset.variable, by its name, its source id or its number."
    )
    # A name or a source id stays the same from file to file, and a number may not.
    unique = (names[found[0]] for names in ways if names[found[0]] and names.count(names[found[0]]) == 1)
    remedy = {"dataset.variable": next(unique)} if found else {}
    raise UserError(Problem(text, code="several_streams", remedy=remedy))


def _markers(stream: Stream) -> list[tuple[float, str]]:
    """The time and the text of each. A stream that is sampled steadily has one wherever its code changes."""
    labels = [_text(channel, "label").lower() for channel in _channels(stream)]
    column = next((at for at, label in enumerate(labels) if "value" in label), 0)
    times, rate = stream["time_stamps"], float(_text(stream["info"], "nominal_srate"))
    if len(stream["time_series"][0]) > 1:
        notice(
            f"A stream of markers has several channels, of which number {column + 1} was read",
            example=_text(stream["info"], "name"),
            code="marker_channels",
        )
    if not isinstance(stream["time_series"], np.ndarray):
        texts = (cell_text(values[column]) for values in stream["time_series"])
        return [(time, text) for time, text in zip(times, texts, strict=True) if text]
    codes = stream["time_series"][:, column]
    kept = np.ones(len(codes), bool)
    # Programs often state a rate for markers that they send only now and then.
    if rate and len(times) > 2 and abs((len(times) - 1) / rate / (np.ptp(times) or np.inf) - 1) < 0.2:
        kept = np.nan_to_num(codes) != 0
        if not kept.all() or rate >= 10:
            kept[1:] &= codes[1:] != codes[:-1]
    return [(time, cell_text(code)) for time, code in zip(times[kept], codes[kept].tolist(), strict=True)]


def _events(stream: Stream, times: np.ndarray, sfreq: float, gaps: Sequence[float]) -> Iterator[Annotation]:
    """Each marker at its place among the stored samples. One that falls into a gap has none."""
    ordered, markers = np.maximum.accumulate(times), _markers(stream)
    apart = max(markers[0][0] - ordered[-1], ordered[0] - markers[-1][0]) if markers else 0
    if apart > _OTHER_CLOCK:
        notice(
            "The times of a stream of markers lie far from those of the EEG, as if the two had different "
            "clocks. Its markers cannot be placed, and were left out",
            len(markers),
            example=f"{_text(stream['info'], 'name')}, {apart:,.0f} s away",
            code="markers_on_other_clock",
        )
        return
    after_gap = {0, len(times), *(round(gap * sfreq) for gap in gaps)}
    for time, text in markers:
        after = int(np.searchsorted(ordered, time))
        at = min(max(after - 1, 0), min(after, len(times) - 1), key=lambda at: abs(ordered[at] - time))
        note = Annotation(at / sfreq, 0.0, text)
        is_near = abs(ordered[at] - time) < max(2 / sfreq, 0.05)
        yield note if is_near or after not in after_gap or note.is_bad else note._replace(onset=np.nan)
