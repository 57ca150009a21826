"""Signals saved as bare arrays: .npy, .npz and .mat."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import check_expansion, damaged
from eegplat.recordings.formats.eeglab import eeglab_struct, from_eeglab
from eegplat.recordings.formats.matlab import read_matlab
from eegplat.recordings.formats.packed import is_packed
from eegplat.recordings.formats.stated_facts import RATE, StatedFacts, last_word
from eegplat.recordings.reading.array_layout import channels_first, name_columns
from eegplat.recordings.reading.clock import timing
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import TIME, Annotation, Channel, Source, as_floats, end_to_end
from eegplat.recordings.tables import cell_text

_SMALL_BYTES, _FEWEST_SAMPLES = 50_000, 100


def open_npy(file: Path, options: ReadOptions) -> Source:
    with file.open("rb") as stream:
        return _from_variables(file, {"array": _array(file, stream, file.stat().st_size, options)}, options)


def open_npz(file: Path, options: ReadOptions) -> Source:
    variables = {}
    with zipfile.ZipFile(file) as archive:
        check_expansion(file, sum(member.file_size for member in archive.infolist()), options.max_archive_mb)
        for member in archive.infolist():
            with archive.open(member) as stream:
                variables[member.filename.removesuffix(".npy")] = _array(
                    file, stream, member.file_size, options
                )
    return _from_variables(file, variables, options)


def open_mat(file: Path, options: ReadOptions) -> Source:
    variables = read_matlab(file, options)
    if not options.variable and (eeg := eeglab_struct(variables)):
        return from_eeglab(file, eeg, options)
    signal, others = _without_bookkeeping(file, dict(_flattened(variables)), options)
    return _from_variables(file, signal, options, others)


def arrays_without_signal(file: Path) -> str | None:
    """Labs keep behaviour, scores and positions in such files too. Only small ones are opened to see."""
    if is_packed(file) or file.stat().st_size > _SMALL_BYTES:
        return None
    if file.suffix.lower() == ".mat":
        variables = dict(_flattened(read_matlab(file, ReadOptions())))
    else:
        with file.open("rb") as stream:
            variables = {"array": _array(file, stream, file.stat().st_size, ReadOptions())}
    if any(RATE.fullmatch(last_word(name)) or name.endswith("trial") for name in variables):
        return None
    longest = max(
        (max(piece.shape, default=0) for each in variables.values() for piece in _pieces(each)), default=0
    )
    return None if longest >= _FEWEST_SAMPLES else "arrays that are too short to be a signal"


def _array(file: Path, stream: IO[bytes], size: int, options: ReadOptions) -> np.ndarray:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise UserError(
            f"{file} holds pickled Python objects, which could run code and are never loaded. "
            "Save a plain array of numbers."
        )
    if math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise damaged(file, f"it is too short for the {math.prod(shape):,} values that it claims")
    options.check_size(file, 0, math.prod(shape))
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _without_bookkeeping(
    file: Path, variables: dict[str, Any], options: ReadOptions
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables that may be the signal, and FieldTrip's fields of times and events.

    FieldTrip's signal is `trial`, beside `label`. Its times, sensor positions and history are not.
    """
    structs = [name.removesuffix("trial") for name in variables if re.fullmatch(r"(.*\.)?trial", name)]
    structs = [struct for struct in structs if f"{struct}label" in variables]
    structs = [struct for struct in structs if options.variable in (None, f"{struct}trial", struct[:-1])]
    averages = [
        name for name in variables if re.fullmatch(r"(.*\.)?avg", name) and f"{name[:-3]}label" in variables
    ]
    if averages and not (structs or options.variable):
        raise UserError(f"{file} holds an average over trials ({averages[0]}). Save the trials themselves.")
    if not structs:
        return variables, {}
    kept = {struct + field for struct in structs for field in ("trial", "label", "fsample")}
    found = {name: value for name, value in variables.items() if name in kept}
    if (times := variables.get(f"{structs[0]}time")) is not None and f"{structs[0]}fsample" not in found:
        found["fsample"] = round(1 / np.median(np.diff(times[0] if isinstance(times, list) else times)), 6)
    fields = {
        name.removeprefix(structs[0]): value
        for name, value in variables.items()
        if name.startswith(structs[0])
    }
    others = {name: value for name, value in fields.items() if name in ("time", "trialinfo")}
    # Its events count the samples of the recorder's file, which only a whole recording still has.
    if np.size(span := fields.get("sampleinfo", [])) == 2 and np.ravel(span)[0] == 1:
        others |= {
            name: value
            for name, value in variables.items()
            if re.search(r"(^|\.)event\.", name) and "previous" not in name
        }
    return found, others


def _pieces(value: Any) -> list[np.ndarray]:
    """A numeric array, or the trials in a cell array as FieldTrip keeps them."""
    pieces = value if isinstance(value, list) else [value]
    numeric = all(isinstance(piece, np.ndarray) and piece.dtype.kind in "iuf" for piece in pieces)
    return pieces if numeric else []


def _signal(file: Path, variables: Mapping[str, Any], wanted: str | None) -> list[np.ndarray]:
    arrays = {name: pieces for name, value in variables.items() if (pieces := _pieces(value))}
    sizes = {name: size for name, pieces in arrays.items() if (size := sum(p.size for p in pieces)) > 1}
    if wanted and len(variables) > 1:
        wanted = f"{wanted}.trial" if f"{wanted}.trial" in sizes else wanted
        if wanted not in sizes:
            raise unknown(f"array of {file} in dataset.variable:", wanted, sizes)
        return arrays[wanted]
    large = [name for name, size in sizes.items() if size >= max(sizes.values()) / 20]
    large = [name for name in large if np.squeeze(arrays[name][0]).ndim > 1] or large
    if not large:
        raise UserError(f"{file} holds no array of real numbers.")
    if len(large) > 1:
        text = f"{file} holds the arrays {listed(large)}. Name the signal in dataset.variable."
        called = [
            name for name in large if re.search(r"eeg|data|signal", name.rpartition(".")[2], re.IGNORECASE)
        ]
        remedy = {"dataset.variable": called[0]} if len(called) == 1 else {}
        raise UserError(Problem(text, code="several_arrays", remedy=remedy))
    return arrays[large[0]]


def _from_variables(
    file: Path, variables: Mapping[str, Any], options: ReadOptions, others: Mapping[str, Any] | None = None
) -> Source:
    """`variables` may be the signal or describe it. `others` are searched only for events."""
    pieces = _signal(file, variables, options.variable)
    facts = StatedFacts(variables)
    names = facts.channel_names(pieces[0].shape)
    count = len(names or (() if options.columns else options.channels))
    trials = [trial for piece in pieces for trial in channels_first(file, piece, count)]
    options.check_size(file, len(trials[0]), sum(trial.size for trial in trials))

    data, ends = end_to_end(trials, 1)
    columns = [] if names else name_columns(file, data, options)
    times = trials[0][columns.index(TIME)].astype(float) if TIME in columns else None
    sfreq, gaps = timing(file, times, "", facts.rate() or _header_rate(facts, options), options.sfreq)
    make = Channel.of_column if columns else lambda name, rate, unit: Channel(name, rate, unit=unit)
    channels = [
        make(name, sfreq, unit) for name, unit in zip(names or columns, facts.units(len(data)), strict=True)
    ]
    notes = StatedFacts(others or variables).events(0 if ends else data.shape[1], sfreq)
    notes += _trial_events(others or {}, [0, *ends], sfreq)
    return Source(channels, partial(as_floats, data), notes, [end / sfreq for end in ends] + gaps)


def _header_rate(facts: StatedFacts, options: ReadOptions) -> float | None:
    """A header may date from before the signal was resampled, so dataset.sfreq goes first."""
    if (rate := facts.header_rate()) and options.sfreq and not np.isclose(rate, options.sfreq):
        notice(
            f"The file's header says {rate:g} Hz. It was read at dataset.sfreq={options.sfreq:g}",
            serious=True,
            code="header_rate_replaced",
            fields={"sfreq": f"{rate:g}"},
        )
    return None if options.sfreq else rate


def _trial_events(struct: Mapping[str, Any], starts: Sequence[float], sfreq: float) -> list[Annotation]:
    """The time 0 of each of FieldTrip's trials, under the trial's code in `trialinfo`."""
    if (times := struct.get("time")) is None or (len(starts) == 1 and "trialinfo" not in struct):
        return []
    firsts = [float(np.ravel(own)[0]) for own in (times if isinstance(times, list) else [times])]
    info = np.asarray(struct.get("trialinfo", []))
    codes = ["trial"] * len(starts)
    if info.dtype.kind in "iuf" and info.size and not info.size % len(starts):
        codes = [cell_text(code) for code in info.reshape(len(starts), -1)[:, 0].tolist()]
    # Pieces of a continuous recording keep its times, and have no 0 of their own.
    is_locked = len(firsts) == len(starts) and max(firsts) <= 0
    pairs = zip(starts, firsts, codes, strict=True) if is_locked else ()
    return [Annotation(start / sfreq - first, 0.0, code) for start, first, code in pairs]
