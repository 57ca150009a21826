"""BrainVision: a header that names a data file and a marker file."""

import re
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath

from eegplat.errors import UserError
from eegplat.notices import notice
from eegplat.recordings.formats.through_mne import from_mne, in_lower_case
from eegplat.recordings.guards import damaged
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.sidecars import sibling
from eegplat.recordings.reading.source import Source

_WIDTHS = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def brainvision_files(header: Path) -> list[Path]:
    settings = _settings(header)
    return [file for key in ("datafile", "markerfile") if (file := _companion(header, settings, key))]


def open_brainvision(file: Path, options: Options) -> Source:
    import mne

    settings = _settings(file)
    if not settings.get("numberofchannels", "").isdecimal() or "datafile" not in settings:
        raise damaged(file, "it is not a BrainVision header")
    count = int(settings["numberofchannels"])
    if count != len(described := [value for key, value in settings.items() if re.fullmatch(r"ch\d+", key)]):
        raise damaged(file, f"it claims {count:,} channels and describes {len(described):,}")
    options.check_size(file, count)
    data, markers = (_companion(file, settings, key) for key in ("datafile", "markerfile"))
    if data is None:
        raise UserError(f"{file} needs its data file {file.stem}.eeg beside it, which is missing.")
    if markers is None and settings.get("markerfile"):
        notice("The marker file is missing, so events, pauses and bad stretches are unknown.")
    if width := _WIDTHS.get(settings.get("binaryformat", "")):
        samples, rest = divmod(data.stat().st_size, width * (count + (file.suffix.lower() == ".ahdr")))
        if rest or samples != int(settings.get("datapoints", samples)):
            # Stored channel after channel, a file of the wrong length would have its channels mixed up.
            if settings.get("dataorientation") == "VECTORIZED":
                raise damaged(data, "its length is not the one that its header gives")
            notice("The data file's length is not the one that its header gives: read the whole samples.")

    with mne.use_log_level("critical"), ExitStack() as stack:
        overrides = {
            "data_fname": data.absolute(),
            "marker_fname": stack.enter_context(in_lower_case(markers.absolute())) if markers else False,
        }
        raw = mne.io.read_raw_brainvision(stack.enter_context(in_lower_case(file)), overrides=overrides)
    units = [(line.split(",")[3:] or [""])[0].strip() or "uV" for line in described]  # the format's default
    return from_mne(file, raw, options, dict(zip(raw.ch_names, units, strict=True)))


def _settings(header: Path) -> dict[str, str]:
    """The first value of each key, in lower case."""
    with header.open("rb") as stream:
        content = stream.read(10_000_000)
    try:
        text = content.decode()
    except UnicodeError:
        text = content.decode("latin-1")
    settings: dict[str, str] = {}
    for key, value in re.findall(r"^(\w+) *=(.*)$", text.partition("[Comment]")[0], re.MULTILINE):
        settings.setdefault(key.lower(), value.strip())
    return settings


def _companion(header: Path, settings: dict[str, str], key: str) -> Path | None:
    """The file of the header's own name, else the one it names: renaming files leaves the header stale."""
    named = PureWindowsPath(settings.get(key, ""))
    if not named.name:
        return None
    return sibling(header, header.stem + named.suffix) or sibling(header, named.name)
