"""Formats with a header in text and samples side by side: Nicolet, Persyst and BCI2000.

MNE's readers of these miss Persyst's pauses and BCI2000's gains and names, and print a patient's fields.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

import numpy as np

from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import damaged, foreign
from eegplat.recordings.formats.records import header_text
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import data_file, namesakes, sibling
from eegplat.recordings.reading.source import Annotation, Channel, Source, bad_stretches, code_changes
from eegplat.recordings.reading.units import microvolts_in


def sections(header: Path) -> dict[str, list[str]]:
    """The lines of each [section] of an INI-like file, by its name in lower case; "" before the first."""
    with header.open("rb") as stream:
        text = header_text(stream.read(10_000_000)).lstrip("\ufeff")
    found: dict[str, list[str]] = {"": (lines := list[str]())}
    for line in filter(None, map(str.strip, re.split(r"[\r\n]", text))):
        if line[0] + line[-1] == "[]":
            lines = found.setdefault(line[1:-1].strip().lower(), [])
        elif line[0] != ";":
            lines.append(line)
    return found


def settings(lines: list[str]) -> dict[str, str]:
    """The first value of each key, which is put in lower case."""
    pairs = (line.partition("=") for line in reversed(lines))
    return dict(
        reversed({key.strip().lower(): value.strip() for key, is_set, value in pairs if is_set}.items())
    )


def named_beside(header: Path, name: str) -> Path | None:
    """The file of the header's own name, else the one it names: renaming files leaves the header stale."""
    named = PureWindowsPath(name)
    return (sibling(header, header.stem + named.suffix) or sibling(header, named.name)) if name else None


def frames(
    file: Path,
    frame: np.dtype,
    count: int,
    options: ReadOptions,
    start: int = 0,
    claimed: int = 0,
    trailer: int = 0,
) -> np.ndarray:
    """The samples of `count` channels, one `frame` for each moment, up to the number that a header claims."""
    present, rest = divmod(max(file.stat().st_size - start - trailer, 0), frame.itemsize)
    if present < claimed or (rest and not claimed):
        notice("The data file is shorter than its header says: read the whole samples.", code="short_file")
    elif 0 < claimed < present:
        notice(
            "The data file goes on after the samples that its header gives. The rest was left out.",
            code="long_file",
        )
    length = min(present, claimed) if claimed > 0 else present
    options.check_size(file, count, count * length)
    return np.fromfile(file, frame, length, offset=start)


def open_nicolet(file: Path, options: ReadOptions) -> Source:
    head = settings(sections(namesakes(file, ".head")[0])[""])
    names = [name.strip() for name in head["elec_names"].strip("[]").split(",")]
    frame = np.dtype((f"<i{int(head.get('sample_bytes', 2))}", (len(names),)))
    digital = frames(file, frame, len(names), options, claimed=int(head["num_samples"])).T
    channels = [Channel(name, float(head["sample_freq"]), unit="uV") for name in names]
    return Source(channels, lambda rows: digital[rows] * float(head["conversion_factor"]))


def persyst_files(file: Path) -> list[Path]:
    named = settings(sections(file).get("fileinfo", [])).get("file", "")
    return [found] if (found := named_beside(file, named)) else []


def open_persyst(file: Path, options: ReadOptions) -> Source:
    layout = sections(file)
    head = settings(layout.get("fileinfo", []))
    if head.get("filetype", "").lower() != "interleaved" or head.get("datatype") not in ("0", "7"):
        raise foreign(file, "not a Persyst layout of interleaved samples")
    data = data_file(file, next(iter(persyst_files(file)), None), f"{file.stem}.dat")
    count, sfreq = int(head["waveformcount"]), float(head["samplingrate"])
    options.check_size(file, count)
    frame = np.dtype(("<i4" if head["datatype"] == "7" else "<i2", (count,)))
    digital = frames(data, frame, count, options, start=int(head.get("headerlength", 0))).T
    names = {int(at): name for name, _, at in (line.rpartition("=") for line in layout["channelmap"])}
    channels = [Channel(names.get(i + 1, ""), sfreq, unit="uV") for i in range(count)]
    # The time of day at some of the samples.
    times = sorted((int(at), float(time)) for at, time in settings(layout.get("sampletimes", [])).items())
    late = {
        b: ((then - first) - (b - a) / sfreq + 43200) % 86400 - 43200
        for (a, first), (b, then) in pairwise(times)
    }
    comments = (line.split(",", 4) for line in layout.get("comments", []) if line.count(",") >= 4)
    return Source(
        channels,
        lambda rows: digital[rows] * float(head["calibration"]),
        [Annotation(float(cells[0]), float(cells[1]), cells[4]) for cells in comments],
        [at / sfreq for at, delay in late.items() if abs(delay) > max(1.5 / sfreq, 0.01)],
    )


def open_bci2000(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as stream:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", header_text(stream.readline(1000))))
        stream.seek(0)
        header = header_text(stream.read(min(start := int(sizes["HeaderLen"]), file.stat().st_size)))
    count = int(sizes["SourceCh"])
    options.check_size(file, count)
    dtype = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}[sizes.get("DataFormat", "int16")]
    state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    frame = np.dtype([("signal", dtype, (count,)), ("state", "u1", (state_bytes,))])
    stored = frames(file, frame, count, options, start=start)
    digital = stored["signal"].T
    if not (rate := re.search(r" SamplingRate= *([\d.]+) ?(k?)", header)):
        raise damaged(file, "its header gives no sampling rate")
    sfreq = float(rate[1]) * (1000 if rate[2] else 1)
    gains = [_microvolts(gain) for gain in _listed(header, "SourceChGain", count)]
    offsets = np.array(_listed(header, "SourceChOffset", count) or ["0"] * count, float)[:, None]
    scales = np.array(gains or [1.0] * count)[:, None]
    names = name_columns(file, digital, options, _listed(header, "ChannelNames", count))
    states = dict(_states(header, stored["state"]))
    running = states.pop("Running", np.ones(len(stored), int)) > 0
    events = [
        note._replace(text=note.text if name == "StimulusCode" else f"{name}/{note.text}")
        for name, codes in states.items()
        for note in code_changes(codes, sfreq)
    ]
    return Source(
        [Channel.of_column(name, sfreq, "uV" if gains else "") for name in names],
        lambda rows: (digital[rows] - offsets[rows]) * scales[rows],
        events + (bad_stretches(~running, sfreq) if running.any() else []),
    )


def _listed(header: str, parameter: str, count: int) -> list[str]:
    """The values of a list parameter of BCI2000, if it has one for each channel."""
    found = re.search(rf" {parameter}= *(\d+|\{{.*?\}}) (.*?)(?://|$)", header, re.MULTILINE)
    is_whole = found and (found[1] == str(count) or len(found[1].strip("{}").split()) == count > 1)
    return [unquote(value) for value in found[2].split()[:count]] if found and is_whole else []


def _microvolts(gain: str) -> float:
    number, unit = re.split(r"(?<=[\d.])(?=[a-zA-Z]*V$|$)", gain)
    return float(number) * (microvolts_in(unit.replace("mu", "u")) or 1.0)


def _states(header: str, vectors: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    pattern = r"^(Running|\w+Code|StimulusType|Feedback) (\d+) \d+ (\d+) (\d+)\s*$"
    for name, length, byte, bit in re.findall(pattern, header, re.MULTILINE):
        bits = np.unpackbits(vectors[:, int(byte) : int(byte) + 5], axis=1, bitorder="little")
        yield name, bits[:, int(bit) : int(bit) + int(length)] @ 2 ** np.arange(int(length))
