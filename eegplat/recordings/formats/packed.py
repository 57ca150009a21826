"""Files that gzip has packed."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from eegplat.errors import UserError
from eegplat.messages.problems import as_problem
from eegplat.recordings.file_validation import check_expansion, damaged


def is_packed(file: Path) -> bool:
    """By its name. MNE reads a packed FIF file as it is."""
    name = file.name.lower()
    return name.endswith((".gz", ".xdfz")) and not name.endswith((".fif.gz", ".tar.gz"))


def plain_name(file: Path) -> Path:
    """What the file is called when it is unpacked."""
    if not is_packed(file):
        return file
    return file.with_suffix(".xdf" if file.suffix.lower() == ".xdfz" else "")


def first_bytes(file: Path, size: int) -> bytes:
    """The start of a file's content, packed or not."""
    with file.open("rb") as stream:
        packed = stream.read(size + 1000 * is_packed(file))
    if not (is_packed(file) and packed.startswith(b"\x1f\x8b")):
        return packed[:size]
    start = b""
    # A recorder that appends, and bgzip, write a file as many members.
    while packed.startswith(b"\x1f\x8b") and len(start) < size:
        member = zlib.decompressobj(wbits=31)
        start += member.decompress(packed, size - len(start))
        packed = member.unused_data
    return start


@contextmanager
def unpacked(file: Path, max_archive_mb: float) -> Iterator[Path]:
    """The content as a file, while the block lasts. Errors name the packed one."""
    if not is_packed(file):
        yield file
        return
    with file.open("rb") as stream:
        is_gzip = stream.read(2) == b"\x1f\x8b"  # a browser unpacks a download and keeps its name
    with TemporaryDirectory() as folder:
        plain = Path(folder, plain_name(file).name)
        with gzip.open(file) if is_gzip else file.open("rb") as content, plain.open("wb") as copy:
            try:
                while piece := content.read(1 << 20):
                    check_expansion(file, copy.tell() + len(piece), max_archive_mb)
                    copy.write(piece)
            except EOFError:
                raise damaged(file, "it is cut short") from None
        try:
            yield plain
        except UserError as error:
            raise UserError(
                as_problem(error).reworded(str(error).replace(str(plain), str(file)))
            ) from error.__cause__
