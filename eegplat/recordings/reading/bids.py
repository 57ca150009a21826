"""The sidecars of a recording in a BIDS tree: channel types, bad channels, events, trials and mains."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.recordings.channels import channel_name, is_site
from eegplat.recordings.file_validation import reading
from eegplat.recordings.reading.channel_kinds import stated_kind
from eegplat.recordings.reading.sidecars import names_ending_in
from eegplat.recordings.reading.source import NO_CHANNEL, NUMERIC_CUT, Annotation, Channel, Source
from eegplat.recordings.tables import delimited
from eegplat.recordings.text import MISSING, decode, is_number

Row = Mapping[str, str]
_TABLES = ("channels", "events", "electrodes", "scans", "sessions", "physio", "stim", "beh", "motion")
_NAMING = ("trial_type", "value", "event_type", "stim_type")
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
        folder / name
        for folder in reversed(folders)
        for name in sorted(names_ending_in(folder, _ENDINGS), key=lambda name: name.count("_"))
        if (parts := name.split("_"))[-1] in _ENDINGS and set(parts[:-1]) <= set(entities)
    ]


def is_bids_metadata(file: Path) -> bool:
    """Whether a table is named as one of those that BIDS keeps beside a recording."""
    ending = file.name.split("_")[-1].removesuffix(".gz")
    return file.name.startswith("sub-") and ending.endswith(".tsv") and ending[:-4] in _TABLES


def with_sidecars(file: Path, source: Source, header_only: bool = False) -> Source:
    """The source as its sidecars describe it. With `header_only`, only its channels and mains frequency."""
    sidecars = bids_sidecars(file)
    nearest = {sidecar.name.split("_")[-1]: sidecar for sidecar in sidecars}
    if table := nearest.get("channels.tsv"):
        source = replace(source, channels=_described(file, source.channels, table))
    if not header_only and (table := nearest.get("events.tsv")):
        # The table replaces the file's own events, but a cut or a bad stretch is one wherever it is marked.
        marks = [note for note in source.annotations if note.is_cut or note.is_bad]
        own = [note for note in source.annotations if not (note.is_cut or note.is_bad)]
        source = replace(source, annotations=[*_events(table, _rate(source)), *marks], replaced=own)
    facts: dict[str, Any] = {}
    for sidecar in (sidecar for sidecar in sidecars if sidecar.suffix == ".json"):
        with reading(sidecar):
            stated = json.loads(decode(sidecar.read_bytes(), sidecar))
            facts |= {key: value for key, value in stated.items() if value != "n/a"}
    if (mains := _number(facts.get("PowerLineFrequency"))) and mains > 0:
        source = replace(source, line_freq=mains)
    return source if header_only else _with_facts(file, source, facts)


def _with_facts(file: Path, source: Source, facts: Mapping[str, Any]) -> Source:
    rate = _number(facts.get("SamplingFrequency"))
    if rate and all(abs(channel.sfreq / rate - 1) > 0.001 for channel in source.channels):
        notice(
            f"The sidecar says {rate:g} Hz and the file {_rate(source):g} Hz. The file's rate was taken.",
            code="sidecar_rate",
            fields={"sidecar": f"{rate:g}"},
        )
    kind = str(facts.get("RecordingType", "")).lower()
    is_cut = any(source.breaks) or any(note.is_cut and note.onset > 0 for note in source.annotations)
    if kind == "epoched" and not any(source.breaks):
        if (length := _number(facts.get("EpochLength"))) and length > 0:
            return replace(source, trial_seconds=length)
        if not is_cut:
            raise UserError(
                f"The sidecar of {file} calls it epoched, and nothing says where its trials start. "
                "Add EpochLength, in seconds, to its _eeg.json."
            )
    if kind == "discontinuous" and not is_cut and not any(note.is_bad for note in source.annotations):
        notice(
            "The sidecar calls the recording discontinuous, but no break is marked, so windows may span one. "
            "Mark each as a `boundary` in events.tsv.",
            code="unmarked_breaks",
        )
    return source


def _rate(source: Source) -> float:
    rates = [channel.sfreq for channel in source.channels]
    return max(rates, key=rates.count, default=1.0)


def _described(file: Path, channels: Sequence[Channel], table: Path) -> list[Channel]:
    rows = _rows(table, "name")
    stored = {i: channel.name for i, channel in enumerate(channels) if channel.kind != NO_CHANNEL}
    by_name = {channel_name(row["name"]).lower(): row for row in rows} | {row["name"]: row for row in rows}
    found = {i: by_name.get(name) or by_name.get(channel_name(name).lower()) for i, name in stored.items()}
    unlisted = [stored[i] for i, row in found.items() if row is None]
    absent = [row for row in rows if row not in found.values()]
    # BIDS lists channels in the file's order, so a table may name what the file only numbers.
    in_order = dict(zip(stored, rows, strict=False))
    is_parallel = len(rows) == len(stored) and all(found[i] in (None, in_order[i]) for i in stored)
    renamed = {}
    if unlisted and is_parallel and not any(map(is_site, unlisted)):
        renamed = {i: in_order[i]["name"] for i in stored if found[i] is None}
        found |= in_order
        notice(
            f"The names in channels.tsv differ from the file's. Taken in their order, {listed(unlisted, 3)} "
            f"are {listed(renamed.values(), 3)}.",
            code="channels_renamed",
            fields={"channels": unlisted},
        )
    elif bad := [row["name"] for row in absent if _is_bad(row)]:
        raise UserError(f"{table} marks {listed(bad)} as bad, but {file.name} has no such channel.")
    elif absent or unlisted:
        only = {"table": [row["name"] for row in absent], "file": unlisted}
        differences = [f"only the {side} has {listed(names, 4)}" for side, names in only.items() if names]
        notice(
            f"The names in channels.tsv differ from the file's: {'; '.join(differences)}.",
            code="channel_names_differ",
            fields={"differences": differences},
        )
    return [
        replace(
            channel,
            name=renamed.get(i, channel.name),
            kind=stated_kind(row.get("type", "")) or channel.kind,
            unit=channel.unit or row.get("units", "").replace("n/a", ""),
            bad=channel.bad or _is_bad(row),
        )
        for i, channel in enumerate(channels)
        for row in [found.get(i) or {}]
    ]


def _is_bad(row: Row) -> bool:
    return row.get("status", "").lower() == "bad"


def _events(table: Path, sfreq: float) -> Iterator[Annotation]:
    """Each row under its type. Where a type has several values, also under `type/value` and the value."""
    rows = _rows(table, "onset")
    words = [[row[key] for key in _NAMING if row.get(key, "").lower() not in MISSING] for row in rows]
    values = defaultdict(set)
    for kind, *rest in filter(None, words):
        values[kind].update(rest[:1])
    for row, said in zip(rows, words, strict=True):
        onset, duration = _number(row["onset"]), _number(row.get("duration")) or 0.0
        if onset is None and row["onset"].lower() not in MISSING:
            raise UserError(f"{table} has the onset '{row['onset'][:30]}'. Write seconds, or n/a.")
        if onset is None and (sample := _number(row.get("sample"))) is not None:
            onset = sample / sfreq
        if onset is None:
            onset = math.nan
        notes = [Annotation(onset, duration, "boundary" if word == NUMERIC_CUT else word) for word in said]
        if marks := [note for note in notes if note.is_cut] or [note for note in notes[:1] if note.is_bad]:
            yield marks[0]
        elif said[1:] and len(values[said[0]]) > 1:
            yield from (*notes[:2], Annotation(onset, duration, "/".join(said[:2])))
        else:
            yield notes[0] if notes else Annotation(onset, duration, "event")
        yield from (note for note in notes[1:] if "BAD" in note.text and note.is_bad)


def _rows(table: Path, needed: str) -> list[Row]:
    with reading(table):
        header, *rows = [row for row in delimited(table) if any(row)] or [[]]
    if needed not in header:
        raise UserError(f"{table} has no column called {needed}, which BIDS requires.")
    return [dict(zip(header, row + [""] * len(header), strict=False)) for row in rows]


def _number(cell: object) -> float | None:
    """Cells are separated by tabs, so a comma is a decimal mark."""
    return float(str(cell).replace(",", ".").replace("\u2212", "-")) if is_number(str(cell)) else None
