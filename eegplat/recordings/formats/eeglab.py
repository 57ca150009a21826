"""EEGLAB data sets, continuous or in trials, with their samples inside or in an .fdt file."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from eegplat.recordings.file_validation import damaged
from eegplat.recordings.formats.matlab import Wanted, read_fields, read_matlab
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import data_file, has_ending, namesakes, sibling
from eegplat.recordings.reading.source import NUMERIC_CUT, Annotation, Channel, Source, as_floats
from eegplat.recordings.tables import cell_text

_KINDS = {
    "eeg": "eeg",
    "eog": "eog",
    "heog": "eog",
    "veog": "eog",
    "ecg": "ecg",
    "ekg": "ecg",
    "stim": "stim",
}
_KINDS |= dict.fromkeys(("emg", "misc", "meg", "gsr", "resp"), "other")
_REJECTIONS = ("rejmanual", "rejglobal", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq")
_SIGNAL: Wanted = {name: {} for name in ("data", "srate", "nbchan", "pnts", "trials")}
_DESCRIPTION: Wanted = {
    "chanlocs": {"labels": {}, "type": {}},
    "event": {name: {} for name in ("type", "code", "latency", "duration")},
    "reject": {name: {} for name in _REJECTIONS},
}
_UNUSED = ("urevent", "urchanlocs", "epoch", "chaninfo", "icaact", "etc", "times")


def eeglab_files(file: Path) -> list[Path]:
    """The .fdt file of the same name, else the one that the data set names."""
    if own := namesakes(file, ".fdt"):
        return own
    if not has_ending(file.parent, ".fdt"):
        return []
    named = (_data_set(file, ReadOptions(), {}) or {}).get("data")
    found = sibling(file, PureWindowsPath(named).name) if isinstance(named, str) else None
    return [found] if found else []


def eeglab_struct(variables: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """EEGLAB saves its fields either in a struct or each as a variable."""
    structs = (value for value in (variables, *variables.values()) if isinstance(value, Mapping))
    return next((s for s in structs if {"data", "srate", "nbchan", "pnts"} <= s.keys()), None)


def _data_set(file: Path, options: ReadOptions, more: Wanted) -> Mapping[str, Any] | None:
    """The fields of the signal, and at least these others."""
    variables = read_fields(file, options, {**_SIGNAL, **more})
    return eeglab_struct(read_matlab(file, options, _UNUSED) if variables is None else variables)


def open_eeglab(file: Path, options: ReadOptions) -> Source:
    if (eeg := _data_set(file, options, _DESCRIPTION)) is None:
        raise damaged(file, "it holds no EEGLAB data set")
    return from_eeglab(file, eeg, options)


def from_eeglab(file: Path, eeg: Mapping[str, Any], options: ReadOptions) -> Source:
    count, length, trials = (int(eeg.get(name, 1)) for name in ("nbchan", "pnts", "trials"))
    sfreq, data, claimed = float(eeg["srate"]), eeg["data"], count * length * trials
    if isinstance(data, str):
        beside = next(iter(namesakes(file, ".fdt")), None) or sibling(file, PureWindowsPath(data).name)
        found = data_file(file, beside, f"{file.stem}.fdt")
        data = np.memmap(found, "<f4", "r", shape=found.stat().st_size // 4)
    if np.size(data) != claimed or min(count, length, trials) < 1:
        raise damaged(file, f"it claims {claimed:,} samples and has {np.size(data):,}")
    options.check_size(file, count, claimed)
    signals = np.reshape(data, (count, -1), order="F")

    places = _records(eeg.get("chanlocs"))
    names = [_word(place.get("labels")) for place in places]
    if len(names) != count or not any(names):
        channels = [Channel.of_column(name, sfreq, "uV") for name in name_columns(file, signals, options)]
    else:
        kinds = [_KINDS.get(_word(place.get("type")).lower(), "") for place in places]
        channels = [Channel(name, sfreq, kind, "uV") for name, kind in zip(names, kinds, strict=True)]
    # Latencies count samples from 1, through all the trials.
    notes = [
        Annotation((_value(e.get("latency")) - 1) / sfreq, _value(e.get("duration")) / sfreq, _event_name(e))
        for e in _records(eeg.get("event"))
    ]
    return Source(
        channels,
        partial(as_floats, signals),
        [*notes, *_marked_trials(eeg.get("reject"), trials, length / sfreq)],
        [t * length / sfreq for t in range(trials)],
    )


def _event_name(event: Mapping[str, Any]) -> str:
    name, code = _word(event.get("type")), _word(event.get("code"))
    # The importer of BrainVision files keeps a marker's type in `code`, and its description in `type`.
    if code in ("Bad Interval", "New Segment", "DC Correction"):
        return f"{code}/{name}"
    return "boundary" if name == NUMERIC_CUT else name


def _marked_trials(reject: Any, trials: int, seconds: float) -> list[Annotation]:
    """The trials that EEGLAB or ERPLAB has marked for rejection, but has not removed."""
    marks = (
        [reject.get(field, ()) for field in _REJECTIONS] if isinstance(reject, Mapping) and trials > 1 else []
    )
    marked = {int(at) for mark in marks if np.size(mark) == trials for at in np.flatnonzero(mark)}
    return [Annotation(at * seconds, seconds, "BAD") for at in sorted(marked)]


def _records(structs: Any) -> list[Mapping[str, Any]]:
    if isinstance(structs, list):
        return [struct for struct in structs if isinstance(struct, Mapping)]
    if not isinstance(structs, Mapping):
        return []
    if not all(isinstance(values, list) for values in structs.values()):
        return [structs]
    return [dict(zip(structs, values, strict=True)) for values in zip(*structs.values(), strict=False)]


def _word(value: Any) -> str:
    if value is None or isinstance(value, str | float | int):
        return cell_text(value)
    return cell_text(np.ravel(value).tolist()[0]) if np.size(value) == 1 else ""


def _value(value: Any) -> float:
    if isinstance(value, float | int):
        return value
    return float(np.ravel(value)[0]) if value is not None and np.size(value) == 1 else np.nan
