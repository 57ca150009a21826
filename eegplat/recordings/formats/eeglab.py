"""EEGLAB data sets, continuous or in trials, with their samples inside or in an .fdt file."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from eegplat.recordings.file_validation import damaged
from eegplat.recordings.formats.matlab import read_matlab
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import data_file, namesakes, sibling
from eegplat.recordings.reading.source import NUMERIC_CUT, Annotation, Channel, Source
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


def eeglab_files(file: Path) -> list[Path]:
    """The .fdt file of the same name, else the one that the data set names."""
    if own := namesakes(file, ".fdt"):
        return own
    if not any(other.suffix.lower() == ".fdt" for other in file.parent.iterdir()):
        return []
    named = (eeglab_struct(read_matlab(file, ReadOptions())) or {}).get("data")
    found = sibling(file, PureWindowsPath(named).name) if isinstance(named, str) else None
    return [found] if found else []


def eeglab_struct(variables: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """EEGLAB saves its fields either in a struct or each as a variable."""
    structs = (value for value in (variables, *variables.values()) if isinstance(value, Mapping))
    return next((s for s in structs if {"data", "srate", "nbchan", "pnts"} <= s.keys()), None)


def open_eeglab(file: Path, options: ReadOptions) -> Source:
    if (eeg := eeglab_struct(read_matlab(file, options))) is None:
        raise damaged(file, "it holds no EEGLAB data set")
    return from_eeglab(file, eeg, options)


def from_eeglab(file: Path, eeg: Mapping[str, Any], options: ReadOptions) -> Source:
    count, length, trials = (int(eeg.get(name, 1)) for name in ("nbchan", "pnts", "trials"))
    sfreq, data, claimed = float(eeg["srate"]), eeg["data"], count * length * trials
    if isinstance(data, str):
        found = data_file(file, next(iter(eeglab_files(file)), None), f"{file.stem}.fdt")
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
        lambda rows: np.array(signals[rows], float),
        notes,
        [t * length / sfreq for t in range(trials)],
    )


def _event_name(event: Mapping[str, Any]) -> str:
    name = _word(event.get("type"))
    return "boundary" if name == NUMERIC_CUT else name


def _records(structs: Any) -> list[Mapping[str, Any]]:
    if isinstance(structs, list):
        return [struct for struct in structs if isinstance(struct, Mapping)]
    if not isinstance(structs, Mapping):
        return []
    if not all(isinstance(values, list) for values in structs.values()):
        return [structs]
    return [dict(zip(structs, values, strict=True)) for values in zip(*structs.values(), strict=False)]


def _word(value: Any) -> str:
    return cell_text(np.ravel(value).tolist()[0]) if np.size(value) == 1 else ""


def _value(value: Any) -> float:
    return float(np.ravel(value)[0]) if value is not None and np.size(value) == 1 else np.nan
