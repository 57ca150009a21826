"""The sidecars of a recording in a BIDS tree: channel types, bad channels, events and mains frequency."""

import json
from dataclasses import replace
from pathlib import Path

from eegplat.errors import UserError, listed
from eegplat.recordings.guards import reading
from eegplat.recordings.reading.source import Annotation, Source
from eegplat.recordings.sheets import delimited
from eegplat.recordings.text import MISSING, decode, is_number

_KINDS = {
    "EEG": "eeg",
    "EOG": "eog",
    "HEOG": "eog",
    "VEOG": "eog",
    "ECG": "ecg",
    "TRIG": "stim",
    "N/A": "",
    "": "",
}
_ENDINGS = ("channels.tsv", "events.tsv", "eeg.json")


def bids_sidecars(file: Path) -> list[Path]:
    """The sidecars that a file named the BIDS way inherits, the nearest and most specific last.

    mne-bids finds them by glob patterns, and so misses them all under a path with brackets.
    """
    *entities, ending = file.name.split("_")
    if not file.name.startswith("sub-") or not ending.startswith("eeg."):
        return []
    folders = [file.parent]
    while folders[-1].absolute().name.startswith(("eeg", "ses-", "sub-")) and len(folders) < 4:
        folders.append(folders[-1].parent if folders[-1].name else folders[-1].absolute().parent)
    return [
        other
        for folder in reversed(folders)
        for other in sorted(folder.iterdir(), key=lambda other: (other.name.count("_"), other.name))
        if (parts := other.name.split("_"))[-1] in _ENDINGS and set(parts[:-1]) <= set(entities)
    ]


def with_sidecars(file: Path, source: Source) -> Source:
    sidecars = bids_sidecars(file)
    nearest = {sidecar.name.split("_")[-1]: sidecar for sidecar in sidecars}
    for sidecar in (sidecar for sidecar in sidecars if sidecar.suffix == ".json"):
        with reading(sidecar):
            mains = json.loads(decode(sidecar.read_bytes(), sidecar)).get("PowerLineFrequency")
        if is_number(str(mains)) and float(mains) > 0:
            source = replace(source, line_freq=float(mains))
    if table := nearest.get("channels.tsv"):
        rows = {row["name"]: row for row in _rows(table, "name")}
        bad = {name for name, row in rows.items() if row.get("status", "").lower() == "bad"}
        if absent := sorted(bad - {channel.name for channel in source.channels}):
            raise UserError(f"{table} marks {listed(absent)} as bad, but {file.name} has no such channel.")
        channels = [
            replace(
                channel,
                kind=_KINDS.get(row.get("type", "").upper(), "other") or channel.kind,
                unit=channel.unit or row.get("units", ""),
                bad=channel.bad or channel.name in bad,
            )
            for channel in source.channels
            for row in [rows.get(channel.name, {})]
        ]
        source = replace(source, channels=channels)
    if table := nearest.get("events.tsv"):
        with reading(table):
            events = [_event(row) for row in _rows(table, "onset") if is_number(row["onset"])]
        # The table replaces the file's own events, but a cut or a bad stretch is one wherever it is marked.
        source = replace(
            source, annotations=[*events, *(n for n in source.annotations if n.is_cut or n.is_bad)]
        )
    return source


def _rows(table: Path, needed: str) -> list[dict[str, str]]:
    with reading(table):
        header, *rows = [row for row in delimited(table) if any(row)] or [[]]
    if needed not in header:
        raise UserError(f"{table} has no column called {needed}, which BIDS requires.")
    return [dict(zip(header, row + [""] * len(header), strict=False)) for row in rows]


def _event(row: dict[str, str]) -> Annotation:
    names = (row.get(column, "") for column in ("trial_type", "value", "event_type", "stim_type"))
    duration = row.get("duration", "")
    name = next((name for name in names if name.lower() not in MISSING), "event")
    return Annotation(float(row["onset"]), float(duration) if is_number(duration) else 0.0, name)
