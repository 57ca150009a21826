"""Finding the recordings in a folder, as a person would."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eegplat.errors import UserError
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import LINK_LOOP, is_link_loop, reading
from eegplat.recordings.formats.catalogue import TEXT, WORKBOOK, XDF, Reader, reader_of
from eegplat.recordings.formats.packed import is_packed, plain_name
from eegplat.recordings.formats.plugged import FileReader
from eegplat.recordings.reading.bids import bids_sidecars, is_bids_metadata
from eegplat.recordings.reading.sidecars import namesakes

_LITTER = ("__macosx", "$recycle.bin", "system volume information", "__pycache__", "thumbs.db", "desktop.ini")
_FOLDERS = (".mff", ".ds", ".mefd")
_NOT_READ = {
    **dict.fromkeys((".zip", ".rar", ".7z", ".tar", ".tgz", ".gz", ".bz2", ".xz"), "an archive; unpack it"),
    ".fdt": "its .set file is missing",
    ".vmrk": "its .vhdr file is missing",
    ".data": "a .data file with no .head file",
    ".eeg": "a .eeg file with no .vhdr file, and not Nihon Kohden's. That is not a format that is read: "
    "export the signal as EDF",
}


class Found(NamedTuple):
    """What a folder holds.

    Attributes:
        recordings: The files of each recording, the one to give to `read_recording` first.
        passed_over: Every other file that is not hidden, with the reason. Files of one type share a reason.
    """

    recordings: list[tuple[Path, ...]]
    passed_over: dict[Path, str]


def find(path: Path, plugins: Sequence[FileReader]) -> Found:
    """`eegplat.find_recordings`, with these format plugins."""
    path = Path(path).expanduser()
    if is_link_loop(path):
        raise UserError(f"The path {path} goes through {LINK_LOOP}. Check dataset.path.")
    if not (path.exists() or path.is_symlink()):
        raise UserError(f"The folder {path} does not exist. Check dataset.path.")
    passed_over: dict[Path, str] = {}
    folders = (*_FOLDERS, *(ending.lower() for plugin in plugins for ending in plugin.extensions))
    readers = {}
    for file in sorted(_walk(path, folders, set(), passed_over)):
        if (reader := reader_of(file, plugins)) is None:
            passed_over[file] = Problem(why_not_read(file), code=_code_of_type(file))
        elif reason := _no_signal(file, reader):
            passed_over[file] = Problem(reason, code=f"no_signal{file.suffix.lower()}")
        else:
            readers[file] = reader
    # A packed file, a workbook or a recorder's XDF file may lie beside the export that was made of it.
    seconds = {file for file, reader in readers.items() if is_packed(file) or reader in (WORKBOOK, XDF)}
    firsts = {file.with_suffix("") for file in readers.keys() - seconds}
    for file in sorted(file for file in seconds if plain_name(file).with_suffix("") in firsts):
        passed_over[file] = Problem("a recording of the same name lies beside it", code="same_name")
        del readers[file]
    recordings = [_files_of(file, reader) for file, reader in readers.items()]
    companions = {file for files in recordings for file in files[1:]}
    return Found(
        [files for files in recordings if files[0] not in companions],
        {file: reason for file, reason in sorted(passed_over.items()) if file not in companions},
    )


def why_not_read(file: Path) -> str:
    ending = file.suffix.lower()
    called = f"a {ending} file" if ending[1:2].isalpha() else "a file with no ending, or a number for one"
    return _NOT_READ.get(ending, f"{called}, which is in no format that is read")


def _code_of_type(file: Path) -> str:
    return f"not_read{file.suffix.lower()}" if file.suffix[1:2].isalpha() else "not_read"


def _no_signal(file: Path, reader: Reader) -> str | None:
    if reader is TEXT and is_bids_metadata(file):
        return "text, but not a signal"
    try:
        with reading(file):
            return reader.no_signal(file)
    except UserError:
        # A faulty recording stays in the list, so that reading it reports the fault.
        if reader not in (TEXT, WORKBOOK) or plain_name(file).suffix.lower() == ".csv":
            return None
        return "text or a workbook that is empty, damaged or not fetched"


def _files_of(file: Path, reader: Reader) -> tuple[Path, ...]:
    named: Sequence[Path] = ()
    with suppress(UserError), reading(file):
        named = reader.companions(file)
    return tuple(dict.fromkeys([file, *named, *namesakes(file, *reader.endings), *bids_sidecars(file)]))


def _walk(
    path: Path, whole: tuple[str, ...], seen: set[Path], passed_over: dict[Path, str]
) -> Iterator[Path]:
    """Files, and the folders whose endings make each one recording. Links are followed once."""
    if is_link_loop(path):
        passed_over[path] = Problem(LINK_LOOP, code="link_loop")
    elif not path.is_dir() or path.name.lower().endswith(whole):
        yield path
    elif (real := path.resolve()) not in seen:
        seen.add(real)
        if not os.access(path, os.R_OK | os.X_OK):
            passed_over[path] = Problem("no permission to open this folder", code="no_permission")
        elif len(seen) == 1 or not (path / "mlflow.db").exists():
            for child in sorted(path.iterdir()):
                if not child.name.startswith((".", "~$")) and child.name.lower() not in _LITTER:
                    yield from _walk(child, whole, seen, passed_over)
