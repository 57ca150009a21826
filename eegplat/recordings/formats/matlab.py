"""MATLAB files, checked before SciPy or HDF5 believes the sizes in them."""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.recordings.file_validation import check_expansion, damaged
from eegplat.recordings.reading.options import ReadOptions

#: The names of fields, each with those of its own fields that are wanted.
Wanted = Mapping[str, "Wanted"]

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">", b"\x00\x02IM": None}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 15, 16, 17
_COMPLEX = 0x800


def read_matlab(file: Path, options: ReadOptions, ignored: Sequence[str] = ()) -> dict[str, Any]:
    """The variables of a v5, v7 or v7.3 file. A struct is a dict, and an array of structs a dict of lists.

    The fields that are called as in `ignored` may be left out.
    """
    from pymatreader import read_mat

    if (order := _byte_order(file)) is None:
        _check_hdf5(file, options)
    elif not all(_is_sound(variable, order) for variable in _variables(file, order, options)):
        raise damaged(file, "a variable in it is garbled")
    variables = read_mat(file, ignore_fields=list(ignored))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def read_fields(file: Path, options: ReadOptions, wanted: Wanted) -> dict[str, Any] | None:
    """Only some variables, or some fields of each variable that is a struct; None for a v7.3 file.

    An array of structs is a list of dicts. An EEGLAB file is mostly thousands of tiny arrays that nobody
    needs. SciPy cannot skip a struct's fields, and decoding them takes most of a small file's time.
    """
    if (order := _byte_order(file)) is None:
        return None
    found = {}
    for variable in filter(len, _variables(file, order, options)):
        (_, flags), _, (_, name) = islice(_elements(variable, order), 3)
        key = bytes(name).decode("latin-1")
        if key in wanted or struct.unpack_from(f"{order}I", flags)[0] & 0xFF == _STRUCT:
            found[key] = _value(variable, order, wanted.get(key, wanted))
    return found


def _byte_order(file: Path) -> str | None:
    """None for a v7.3 file, which is HDF5."""
    with file.open("rb") as stream:
        mark = stream.read(128)[124:]
    if mark not in _BYTE_ORDERS:
        raise damaged(file, "it is not a MATLAB file of version 5 or later")
    return _BYTE_ORDERS[mark]


def _check_hdf5(file: Path, options: ReadOptions) -> None:
    import h5py

    with h5py.File(file) as content:
        links: dict[str, Any] = {}
        content.visititems_links(links.__setitem__)
        items = [content[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
        arrays = [item for item in items if isinstance(item, h5py.Dataset)]
        if len(items) < len(links) or any(array.external or array.is_virtual for array in arrays):
            raise damaged(file, "it points to other files, which MATLAB's never do")
        if (size := sum(array.nbytes for array in arrays)) > file.stat().st_size:
            check_expansion(file, size, options.max_archive_mb)
        # HDF5 makes up zeros for whatever an array claims and does not store.
        for array in (array for array in arrays if array.size):
            blocks = zip(array.shape, array.chunks or array.shape, strict=True)
            stored = (
                array.id.get_num_chunks() if array.chunks else array.id.get_storage_size() >= array.nbytes
            )
            if stored < math.prod(-(-length // block) for length, block in blocks):
                raise damaged(file, f"an array in it lacks some of the {array.size:,} values that it claims")


def _variables(file: Path, order: str, options: ReadOptions) -> Iterator[memoryview]:
    content = memoryview(file.read_bytes())
    position, expanded = 128, 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        body = content[position + 8 : (position := position + 8 + size)]
        if len(body) < size:
            raise damaged(file, f"it ends {size - len(body):,} bytes before a variable does")
        if kind == _COMPRESSED:
            kind, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))
            check_expansion(file, expanded := expanded + size, options.max_archive_mb)
            body = memoryview(zlib.decompressobj().decompress(body, size + 9))[8:]
        if kind != _MATRIX:
            raise damaged(file, "a variable in it is garbled")
        yield body


def _elements(matrix: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each part of an array. A part that is cut short has the type 0."""
    position, length, tag = 0, len(matrix), struct.Struct(f"{order}II").unpack_from
    while position < length:
        kind, size = tag(matrix, position)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start, position = position + 8, position + 8 + (size + 7 & ~7)
        is_whole = start + size <= position and start + size <= length
        yield kind if is_whole else 0, matrix[start : start + size]


def _value(matrix: memoryview, order: str, wanted: Wanted) -> Any:
    """A number, an array, a text, a list of cells or the wanted fields of structs; None for anything else."""
    if not matrix:
        return None
    (_, flags), (_, sizes), _, *parts = _elements(matrix, order)
    category = struct.unpack_from(f"{order}I", flags)[0] & 0xFF
    if category > _LAST_NUMERIC or category in (_OBJECT, _SPARSE):
        return None
    shape = struct.unpack(f"{order}{len(sizes) // 4}I", sizes)
    if not (count := math.prod(shape)):
        return None
    if not all(kind for kind, _ in parts):
        raise ValueError("An array is cut short.")
    if category == _CELL:
        return [_value(part, order, {}) for _, part in parts]
    if category == _STRUCT:
        (width,) = struct.unpack(f"{order}I", parts[0][1])
        spelt, fields = bytes(parts[1][1]), parts[2:]
        names = [
            spelt[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(spelt), width)
        ]
        if len(fields) != count * len(names):
            raise ValueError("A struct lacks fields.")
        kept = [(at, name) for at, name in enumerate(names) if name in wanted]
        structs = [
            {name: _value(fields[first + at][1], order, wanted[name]) for at, name in kept}
            for first in range(0, len(fields), len(names) or 1)
        ]
        return structs[0] if len(structs) == 1 else structs
    kind, content = parts[0]
    if category == _CHAR:
        encoding = _ENCODINGS[kind] + ("-le" if order == "<" else "-be") * (kind in (4, 17, 18))
        return bytes(content).decode(encoding, "replace")
    numbers = np.frombuffer(content, order + _NUMBERS[kind]).reshape(shape, order="F")
    return numbers.item() if count == 1 else numbers


def _is_sound(matrix: memoryview, order: str) -> bool:
    """Whether an array holds what it claims. SciPy allocates by the claim, and crashes on a wrong one."""
    if not matrix:
        return True
    plain, children = [], 0
    for kind, part in _elements(matrix, order):
        if kind == _MATRIX and _is_sound(part, order):
            children += 1
        elif (kind in _NUMBERS or kind in _ENCODINGS) and not children:
            plain.append(part)
        else:
            return False

    flags, _ = struct.unpack(f"{order}II", plain[0])
    if (category := flags & 0xFF) == _OPAQUE:
        return (len(plain), children) == (4, 1)
    shape = struct.unpack(f"{order}{len(plain[1]) // 4}I", plain[1])
    count = math.prod(shape)
    # After the flags, the shape and the name come plain parts, then arrays.
    if category in (_STRUCT, _OBJECT):
        (name_length,) = struct.unpack(f"{order}I", plain[-2])
        expected = 2 + (category == _OBJECT), count * (len(plain[-1]) // name_length)
    elif category in (_CELL, _FUNCTION):
        expected = 0, count
    else:
        expected = 1 + bool(flags & _COMPLEX) + 2 * (category == _SPARSE), 0
    is_known = _CELL <= category <= _FUNCTION and len(shape) >= 2
    return (
        is_known and (len(plain) - 3, children) == expected and (category == _SPARSE or count <= len(matrix))
    )
