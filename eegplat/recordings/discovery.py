"""Finding the recordings in a folder, as a person would."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eegplat.errors import UserError
from eegplat.recordings.formats.catalogue import TEXT, format_of
from eegplat.recordings.formats.text_layout import holds_signal
from eegplat.recordings.guards import reading
from eegplat.recordings.reading.bids import bids_sidecars

_LITTER = ("__macosx", "$recycle.bin", "system volume information", "__pycache__")
_NOT_READ = {
    **dict.fromkeys((".zip", ".rar", ".7z", ".tar", ".tgz", ".gz"), "an archive; unpack it"),
    ".fdt": "its .set file is missing",
    ".vmrk": "its .vhdr file is missing",
    ".dat": "in no format that is known",
}


class Found(NamedTuple):
    """
    recordings   The files of each recording, the one to give to `read_recording` first.
    passed_over  Files that might have been taken for recordings, each with the reason why it is not.
    """

    recordings: list[tuple[Path, ...]]
    passed_over: dict[Path, str]


def find_recordings(path: Path) -> Found:
    """The recordings at or under a path, in the order of their names. No signal is read."""
    path = Path(path).expanduser()
    if not path.exists():
        raise UserError(f"The folder {path} does not exist. Check dataset.path.")
    recordings, passed_over = [], dict[Path, str]()
    for file in sorted(_walk(path, set(), passed_over)):
        if (kind := format_of(file)) is None:
            if reason := _NOT_READ.get(file.suffix.lower()):
                passed_over[file] = reason
        elif kind is TEXT and not _is_signal(file):
            passed_over[file] = "text, but not a signal"
        else:
            files = [file]
            # A faulty recording stays in the list, so that reading it reports the fault.
            with suppress(UserError), reading(file):
                files += kind.companions(file) + bids_sidecars(file)
            recordings.append(tuple(files))
    companions = {file for files in recordings for file in files[1:]}
    return Found(
        [files for files in recordings if files[0] not in companions],
        {file: reason for file, reason in passed_over.items() if file not in companions},
    )


def _is_signal(file: Path) -> bool:
    try:
        with reading(file):
            return holds_signal(file)
    except UserError:
        return file.suffix.lower() == ".csv"


def _walk(path: Path, seen: set[Path], passed_over: dict[Path, str]) -> Iterator[Path]:
    """Files, and the folders that are one recording. Links are followed once."""
    if not path.is_dir() or path.suffix.lower() in (".mff", ".ds", ".mefd"):
        yield path
    elif (real := path.resolve()) not in seen:
        seen.add(real)
        if not os.access(path, os.R_OK | os.X_OK):
            passed_over[path] = "no permission to open this folder"
        elif len(seen) == 1 or not (path / "mlflow.db").exists():
            for child in sorted(path.iterdir()):
                if not child.name.startswith((".", "~$")) and child.name.lower() not in _LITTER:
                    yield from _walk(child, seen, passed_over)
