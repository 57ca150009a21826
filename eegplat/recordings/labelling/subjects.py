"""Subjects and classes as paths give them, where neither a table nor `dataset.pattern` does."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from eegplat.notices import notice
from eegplat.recordings.cohort import Entry
from eegplat.recordings.labelling.pattern import shared_folders


def subject_by_expression(expression: str, recording: str) -> str:
    """The group `subject`, else the first group, else the match: in the file's name, else in its path."""
    found = re.search(expression, PurePosixPath(recording).name) or re.search(expression, recording)
    if not found:
        return ""
    return (found.groupdict().get("subject") or found[min(found.re.groups, 1)] or "").strip()


def with_one_spelling(entries: Sequence[Entry]) -> list[Entry]:
    """`S01` and `s01` are one person."""
    spellings: dict[str, str] = {}
    joined = [replace(e, subject=spellings.setdefault(e.subject.casefold(), e.subject)) for e in entries]
    if changed := [(a.subject, b.subject) for a, b in zip(entries, joined, strict=True) if a != b]:
        notice(f"Ids that differ only in case, such as {' and '.join(changed[0])}, count as one person.")
    return joined


def lookalikes(entries: Sequence[Entry]) -> list[str]:
    """Two recordings whose subjects differ only in padding or punctuation, such as `S1` and `S_01`."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in entries:
        bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)|(?<!\d)0+(?=\d)", "", entry.subject.casefold())
        groups[bare][entry.subject] = entry.recording
    return next((list(group.values())[:2] for group in groups.values() if len(group) > 1), [])


def classes_by_folder(recordings: Sequence[str], root: str) -> list[str | None]:
    """The first folder in which the paths differ, so that a folder doubled by unzipping does no harm."""
    folders, shared = [PurePosixPath(path).parts[:-1] for path in recordings], shared_folders(recordings)
    if all(len(parts) == shared for parts in folders):
        return [parts[-1] if parts and parts[-1] != root else None for parts in folders]
    spellings: dict[str, str] = {}
    names = [parts[shared].strip() if len(parts) > shared else None for parts in folders]
    return [spellings.setdefault(name.casefold(), name) if name else None for name in names]


def subjects_by_file(entries: Sequence[Entry], labels_vary: bool) -> list[Entry]:
    """Each file is a subject. One name in two folders is two people, unless labels vary within a person."""
    paths = [PurePosixPath(entry.recording.removesuffix(".gz")) for entry in entries]
    folders = defaultdict(set)
    for path in paths:
        folders[path.stem].add(path.parent)
    return [
        replace(
            entry,
            subject=path.stem if labels_vary or len(folders[path.stem]) == 1 else str(path.with_suffix("")),
        )
        for entry, path in zip(entries, paths, strict=True)
    ]
