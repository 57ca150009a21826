"""What the paths of a folder's files say about their subjects and classes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import PurePosixPath

import eegplat


def subject_by_pattern(pattern: str, recording: str) -> str:
    """The group `subject`, else the first group, else the match: in the file's name, else in its path."""
    found = re.search(pattern, PurePosixPath(recording).name) or re.search(pattern, recording)
    if not found:
        return ""
    return (found.groupdict().get("subject") or found[min(found.re.groups, 1)] or "").strip()


def classes_by_folder(recordings: Sequence[str], root: str) -> list[str | None]:
    """The first folder in which the paths differ, so that a folder doubled by unzipping does no harm."""
    folders = [PurePosixPath(recording).parts[:-1] for recording in recordings]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))))
    if all(len(parts) == shared for parts in folders):
        return [parts[-1] if parts and parts[-1] != root else None for parts in folders]
    spellings: dict[str, str] = {}
    names = [parts[shared].strip() if len(parts) > shared else None for parts in folders]
    return [spellings.setdefault(name.casefold(), name) if name else None for name in names]


def subjects_by_file(entries: Sequence[eegplat.Entry], labels_vary: bool) -> list[eegplat.Entry]:
    """Each file is a subject. One name in two folders is two people, unless labels vary within a person."""
    paths = [PurePosixPath(entry.recording.removesuffix(".gz")) for entry in entries]
    folders = defaultdict(set)
    for path in paths:
        folders[path.stem].add(path.parent)
    named = [
        replace(
            entry,
            subject=path.stem if labels_vary or len(folders[path.stem]) == 1 else str(path.with_suffix("")),
        )
        for entry, path in zip(entries, paths, strict=True)
    ]
    if pair := _seeming_namesakes(named, paths):
        eegplat.notice(
            f"Each file counts as a different person, but {pair[0]} and {pair[1]} seem to be of one, "
            "which would leak. If so, say where the id is in a file's path with dataset.subject_pattern, "
            "or give a label table with the columns file and subject."
        )
    return named


def _seeming_namesakes(entries: Sequence[eegplat.Entry], paths: Sequence[PurePosixPath]) -> list[str]:
    """Two recordings that count as two people and look like one."""
    classes = len({entry.label for entry in entries})
    numbered = [found[0].casefold() if (found := re.match(r"\D*\d+", path.stem)) else "" for path in paths]
    trimmed = [re.sub(r"[\W_]+[^\W_]+$", "", path.stem).casefold() for path in paths]
    # `S01_1` and `S01_2`; `ann_1` and `ann_2`; a folder for each person. But `adhd_1` and `adhd_2` are two.
    for keys, least in (
        (numbered, 1),
        (trimmed, classes + 1),
        ([str(p.parent) for p in paths], 2 * classes + 1),
    ):
        groups: dict[str, dict[str, str]] = defaultdict(dict)
        for key, entry in zip(keys, entries, strict=True):
            groups[key][entry.subject] = entry.recording
        shared = [list(group.values()) for key, group in groups.items() if key and len(group) > 1]
        if shared and len(groups) >= least:
            return shared[0][:2]
    return []
