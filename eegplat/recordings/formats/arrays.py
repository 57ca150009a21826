"""Signals saved as bare arrays: .npy, .npz and .mat."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.recordings.channels import is_site
from eegplat.recordings.file_validation import check_expansion, damaged
from eegplat.recordings.formats.eeglab import eeglab_struct, from_eeglab
from eegplat.recordings.formats.matlab import read_matlab
from eegplat.recordings.formats.packed import is_packed
from eegplat.recordings.reading.array_layout import channels_first, name_columns
from eegplat.recordings.reading.clock import timing
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import TIME, Channel, Source, end_to_end
from eegplat.recordings.text import heading

_RATE = re.compile(r"(eeg)?(fs|sr|fsamp(le)?|(s|samp|sample|sampling)(rate|freq|frequency))(hz)?")
_NAMES = re.compile(r"(eeg)?((ch|chan|channel|elec|electrode)(s|names?|labels?|list)|labels?)")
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
    return _from_variables(file, _without_bookkeeping(file, dict(_flattened(variables)), options), options)


def arrays_without_signal(file: Path) -> str | None:
    """Labs keep behaviour, scores and positions in such files too. Only small ones are opened to see."""
    if is_packed(file) or file.stat().st_size > _SMALL_BYTES:
        return None
    if file.suffix.lower() == ".mat":
        variables = dict(_flattened(read_matlab(file, ReadOptions())))
    else:
        with file.open("rb") as stream:
            variables = {"array": _array(file, stream, file.stat().st_size, ReadOptions())}
    if any(_RATE.fullmatch(heading(name.rpartition(".")[2])) or name.endswith("trial") for name in variables):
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


def _without_bookkeeping(file: Path, variables: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """FieldTrip's signal is `trial`, beside `label`. Its times, sensor positions and history are not."""
    structs = [name.removesuffix("trial") for name in variables if re.fullmatch(r"(.*\.)?trial", name)]
    structs = [struct for struct in structs if f"{struct}label" in variables]
    structs = [struct for struct in structs if options.variable in (None, f"{struct}trial", struct[:-1])]
    averages = [
        name for name in variables if re.fullmatch(r"(.*\.)?avg", name) and f"{name[:-3]}label" in variables
    ]
    if averages and not (structs or options.variable):
        raise UserError(f"{file} holds an average over trials ({averages[0]}). Save the trials themselves.")
    if not structs:
        return variables
    kept = {struct + field for struct in structs for field in ("trial", "label", "fsample")}
    found = {name: value for name, value in variables.items() if name in kept}
    if (times := variables.get(f"{structs[0]}time")) is not None and f"{structs[0]}fsample" not in found:
        found["fsample"] = round(1 / np.median(np.diff(times[0] if isinstance(times, list) else times)), 6)
    return found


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
        raise UserError(f"{file} holds the arrays {listed(large)}. Name the signal in dataset.variable.")
    return arrays[large[0]]


def _channel_names(about: list[tuple[str, Any]], shape: tuple[int, ...]) -> list[str]:
    """A list of words as long as an axis, which is called like channels or holds 10-05 names."""
    for variable, value in about:
        is_words = isinstance(value, list) and all(isinstance(item, str) for item in value)
        if not (is_words or (isinstance(value, np.ndarray) and value.dtype.kind in "US")):
            continue
        names = [str(name).strip() for name in np.ravel(value).astype(str)]
        # A list called `labels` may be the classes of trials. Channels never repeat.
        if len(set(names)) == len(names) and len(names) in shape:
            sites = sum(map(is_site, names))
            if _NAMES.fullmatch(variable) or 2 * sites > len(names):
                return names
    return []


def _from_variables(file: Path, variables: Mapping[str, Any], options: ReadOptions) -> Source:
    pieces = _signal(file, variables, options.variable)
    about = [(heading(name.rpartition(".")[2]), value) for name, value in variables.items()]
    names = _channel_names(about, pieces[0].shape)
    count = len(names or (() if options.columns else options.channels))
    trials = [trial for piece in pieces for trial in channels_first(file, piece, count)]
    options.check_size(file, len(trials[0]), sum(trial.size for trial in trials))

    rates = {
        float(np.ravel(value)[0]) for name, value in about if _RATE.fullmatch(name) and np.size(value) == 1
    }
    stated = rates.pop() if len(rates) == 1 else None
    data, ends = end_to_end(trials, 1)
    columns = [] if names else name_columns(file, data, options)
    times = trials[0][columns.index(TIME)].astype(float) if TIME in columns else None
    sfreq, gaps = timing(file, times, "", stated, options.sfreq)
    channels = [Channel(name, sfreq) for name in names] or [Channel.of_column(n, sfreq) for n in columns]
    return Source(channels, lambda rows: data[rows], breaks=[end / sfreq for end in ends] + gaps)
