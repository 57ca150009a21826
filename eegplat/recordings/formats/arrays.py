"""Signals saved as bare arrays: .npy, .npz and .mat."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.formats.eeglab import eeglab_struct, from_eeglab
from eegplat.recordings.formats.matlab import read_matlab
from eegplat.recordings.guards import check_expansion, damaged
from eegplat.recordings.reading.clock import timing
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.source import Channel, Source, end_to_end
from eegplat.recordings.reading.unnamed import channels_first, is_clock, names_for
from eegplat.recordings.text import heading

_RATE = re.compile(r"(eeg)?(fs|sr|fsamp(le)?|(s|samp|sample|sampling)(rate|freq|frequency))(hz)?")
_NAMES = re.compile(r"(eeg)?((ch|chan|channel|elec|electrode)(s|names?|labels?|list)|labels?)")


def open_npy(file: Path, options: Options) -> Source:
    with file.open("rb") as stream:
        return _from_variables(file, {"array": _array(file, stream, file.stat().st_size, options)}, options)


def open_npz(file: Path, options: Options) -> Source:
    variables = {}
    with zipfile.ZipFile(file) as archive:
        check_expansion(file, sum(member.file_size for member in archive.infolist()), options.max_archive_mb)
        for member in archive.infolist():
            with archive.open(member) as stream:
                variables[member.filename.removesuffix(".npy")] = _array(
                    file, stream, member.file_size, options
                )
    return _from_variables(file, variables, options)


def open_mat(file: Path, options: Options) -> Source:
    variables = read_matlab(file, options)
    if not options.variable and (eeg := eeglab_struct(variables)):
        return from_eeglab(file, eeg, options)
    return _from_variables(file, dict(_flattened(variables)), options)


def _array(file: Path, stream: IO[bytes], size: int, options: Options) -> np.ndarray:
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


def _pieces(value: Any) -> list[np.ndarray]:
    """A numeric array, or the trials in a cell array as FieldTrip keeps them."""
    pieces = value if isinstance(value, list) else [value]
    numeric = all(isinstance(piece, np.ndarray) and piece.dtype.kind in "iuf" for piece in pieces)
    return pieces if numeric else []


def _signal(file: Path, variables: Mapping[str, Any], wanted: str | None) -> list[np.ndarray]:
    arrays = {name: pieces for name, value in variables.items() if (pieces := _pieces(value))}
    sizes = {name: size for name, pieces in arrays.items() if (size := sum(p.size for p in pieces)) > 1}
    if wanted and len(variables) > 1:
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
            sites = sum(bool(channel_region(channel_name(name))) for name in names)
            if _NAMES.fullmatch(variable) or 2 * sites > len(names):
                return names
    return []


def _from_variables(file: Path, variables: Mapping[str, Any], options: Options) -> Source:
    pieces = _signal(file, variables, options.variable)
    about = [(heading(name.rpartition(".")[2]), value) for name, value in variables.items()]
    names = _channel_names(about, pieces[0].shape)
    count = len(names or options.channels)
    trials = [trial for piece in pieces for trial in channels_first(file, piece, count)]
    options.check_size(file, len(trials[0]), sum(trial.size for trial in trials))

    rates = {
        float(np.ravel(value)[0]) for name, value in about if _RATE.fullmatch(name) and np.size(value) == 1
    }
    stated = rates.pop() if len(rates) == 1 else None
    timed = not names and len(trials[0]) > max(count, 1) and is_clock(trials[0][0])
    sfreq, gaps = timing(file, trials[0][0] if timed else None, "", stated, options.sfreq)
    data, breaks = end_to_end(trials, sfreq)
    data = data[timed:]
    channels = [Channel(name, sfreq) for name in names or names_for(file, len(data), options)]
    return Source(channels, lambda rows: data[rows], breaks=breaks + gaps)
