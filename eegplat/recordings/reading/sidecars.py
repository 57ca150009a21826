"""Finding the files that belong beside a recording."""

import os
import time
from functools import lru_cache
from pathlib import Path

from eegplat.errors import UserError
from eegplat.recordings.file_validation import check_present

#: In nanoseconds. FAT keeps times to two seconds.
_SETTLED = 2_000_000_000


def sibling(file: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case, as on the machine that recorded it.

    A link counts though its file is yet to be fetched.
    """
    if _is_there(exact := file.parent / name):
        return exact
    found = _listing(file.parent).by_lower_case.get(name.lower(), ())
    return next(filter(_is_there, (file.parent / other for other in found)), None)


def has_ending(folder: Path, ending: str) -> bool:
    """Whether a name in the folder has this ending, which is given in lower case."""
    return ending in _listing(folder).endings


def names_ending_in(folder: Path, endings: tuple[str, ...]) -> list[str]:
    """The names in a folder that end in one of these, in order."""
    listing = _listing(folder)
    if endings not in listing.by_endings:
        listing.by_endings[endings] = [name for name in listing.names if name.endswith(endings)]
    return listing.by_endings[endings]


class _Listing:
    """A folder's names. Listing it again for each of its thousands of files would take minutes."""

    def __init__(self, folder: str) -> None:
        self.names = sorted(os.listdir(folder))  # noqa: PTH208
        self.endings = {f".{name.rpartition('.')[2].lower()}" for name in self.names}
        self.by_lower_case: dict[str, list[str]] = {}
        self.by_endings: dict[tuple[str, ...], list[str]] = {}
        for name in self.names:
            self.by_lower_case.setdefault(name.lower(), []).append(name)


def _listing(folder: Path) -> _Listing:
    state = folder.stat()
    # A clock that ticks coarsely may not yet show a change that has just been made.
    if time.time_ns() - state.st_ctime_ns < _SETTLED:
        return _Listing(str(folder))
    return _kept_listing(str(folder), (state.st_dev, state.st_ino, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=16)
def _kept_listing(folder: str, state: tuple[int, ...]) -> _Listing:
    return _Listing(folder)


def _is_there(file: Path) -> bool:
    return file.is_file() or (file.is_symlink() and not file.exists())


def data_file(header: Path, found: Path | None, name: str) -> Path:
    """The file that holds a header's samples, which must be there. `name` is what it would be called."""
    if found is None:
        where = "inside" if header.is_dir() else "beside"
        raise UserError(f"{header} needs its data file {name} {where} it, which is missing.")
    check_present(found)
    return found


def namesakes(file: Path, *suffixes: str) -> list[Path]:
    """The files beside this one that differ from it only by these endings."""
    return [found for suffix in suffixes if (found := sibling(file, file.stem + suffix))]


def fif_parts(file: Path) -> list[Path]:
    """The further parts of a FIF file that was split at 2 GB."""
    parts: list[Path] = []
    while True:
        number = len(parts) + 1
        bids = file.name.replace("_split-01_", f"_split-{number + 1:02}_")
        name = bids if bids != file.name else f"{file.stem}-{number}{file.suffix}"
        if not (part := file.with_name(name)).is_file() or not _continues(part):
            return parts
        parts.append(part)


def _continues(part: Path) -> bool:
    """Whether a FIF file refers to a previous one: a tag FIFF_REF_ROLE with the value 1, before its data."""
    with part.open("rb") as stream:
        return bytes.fromhex("00000073 00000003 00000004 00000000 00000001") in stream.read(2_000_000)
