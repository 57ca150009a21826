"""MATLAB files, checked before SciPy or HDF5 believes the sizes in them."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

from eegplat.recordings.file_validation import check_expansion, damaged
from eegplat.recordings.reading.options import ReadOptions

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800


def read_matlab(file: Path, options: ReadOptions) -> dict[str, Any]:
    """The variables of a v5, v7 or v7.3 file. A struct is a dict, and an array of structs a dict of lists."""
    from pymatreader import read_mat

    with file.open("rb") as stream:
        head = stream.read(128)
    if head[124:] == b"\x00\x02IM":
        _check_hdf5(file, options)
    elif head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        _check_variables(file, "<" if head.endswith(b"IM") else ">", options)
    else:
        raise damaged(file, "it is not a MATLAB file of version 5 or later")
    return {name: value for name, value in read_mat(file).items() if not name.startswith("__")}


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


def _check_variables(file: Path, order: str, options: ReadOptions) -> None:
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
        if kind != _MATRIX or not _is_sound(body, order):
            raise damaged(file, "a variable in it is garbled")


def _is_sound(matrix: memoryview, order: str) -> bool:
    """Whether an array holds what it claims. SciPy allocates by the claim, and crashes on a wrong one."""
    if not matrix:
        return True
    plain, children, position = [], 0, 0
    while position < len(matrix):
        kind, size = struct.unpack_from(f"{order}II", matrix, position)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start, end = position + 8, position + 8 + -(-size // 8) * 8
        part, position = matrix[start : min(start + size, end)], end
        if len(part) < size:
            return False
        if kind == _MATRIX and _is_sound(part, order):
            children += 1
        elif kind in _PLAIN_TYPES and not children:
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
