"""Finding a public cohort's files, however its download was unpacked."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import eegplat


def files_named(path: Path, pattern: str, expected: str) -> list[Path]:
    """The files at or under `path` whose whole name matches, in any letter case."""
    path = Path(path).expanduser()
    if not path.exists():
        raise eegplat.UserError(f"dataset.path={path} does not exist. It should hold {expected}.")
    walk = os.walk(path, followlinks=True)
    files = [path] if path.is_file() else [Path(root, name) for root, _, names in walk for name in names]
    found = [
        file
        for file in sorted(files)
        if re.fullmatch(pattern, file.name, re.IGNORECASE)
        and not is_litter(file.relative_to(path).as_posix())
    ]
    if not found:
        raise eegplat.UserError(f"dataset.path={path} should hold {expected}, but has none.")
    return found


def is_litter(name: str) -> bool:
    """Whether a relative path is hidden, or was left behind by macOS."""
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePosixPath(name).parts)


def repeats(entries: Iterable[eegplat.Entry]) -> list[str]:
    """A problem for each recording that was found in two places."""
    first: dict[str, eegplat.Entry] = {}
    return [
        f"{entry.recording} is in both {other.files[0]} and {entry.files[0]}. "
        "Remove one, or point dataset.path at one copy."
        for entry in entries
        if (other := first.setdefault(entry.recording, entry)) is not entry
    ]
