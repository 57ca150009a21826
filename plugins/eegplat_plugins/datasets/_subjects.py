"""What the paths of a folder's files say about their subjects and classes."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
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


def with_one_spelling(entries: Sequence[eegplat.Entry]) -> list[eegplat.Entry]:
    """`S01` and `s01` are one person. `S1` and `S01` may be two, as in a label table."""
    spellings: dict[str, str] = {}
    joined = [replace(e, subject=spellings.setdefault(e.subject.casefold(), e.subject)) for e in entries]
    if changed := [(a.subject, b.subject) for a, b in zip(entries, joined, strict=True) if a != b]:
        eegplat.notice(
            f"Ids that differ only in case, such as {' and '.join(changed[0])}, count as one person."
        )
    bare = (re.sub(r"[\W_]+|(?<!\d)0+(?=\d)", "", entry.subject.casefold()) for entry in joined)
    if alike := _shared(bare, joined):
        eegplat.notice(
            f"dataset.subject_pattern finds different people in {' and '.join(alike[0][:2])}, whose ids look "
            "alike. If they are one person, spell the ids the same, or the scores will leak."
        )
    return joined


def classes_by_folder(recordings: Sequence[str], root: str) -> list[str | None]:
    """The first folder in which the paths differ, so that a folder doubled by unzipping does no harm."""
    folders = [PurePosixPath(recording).parts[:-1] for recording in recordings]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))))
    if all(len(parts) == shared for parts in folders):
        return [parts[-1] if parts and parts[-1] != root else None for parts in folders]
    spellings: dict[str, str] = {}
    names = [parts[shared].strip() if len(parts) > shared else None for parts in folders]
    labels = [spellings.setdefault(name.casefold(), name) if name else None for name in names]
    _warn_of_inner_classes(labels, [parts[shared + 1 :] for parts in folders])
    return labels


def _warn_of_inner_classes(labels: Sequence[str | None], below: Sequence[Sequence[str]]) -> None:
    """In `site/diagnosis/file`, the first folders that differ are not the classes."""
    inner: dict[str, set[str]] = defaultdict(set)
    paths = []
    for label, parts in zip(labels, below, strict=True):
        if label:
            folders = {part.strip().casefold() for part in parts}
            inner[label] |= folders
            paths.append(folders)
    if len(inner) < 2:
        return
    # A folder that every file is in, such as `eeg`, tells none apart.
    repeated = set.intersection(*inner.values()) - set.intersection(*paths)
    if len(repeated) > 1:
        eegplat.notice(
            f"The classes are the folders {', '.join(sorted(inner)[:4])}, but each of them holds the folders "
            f"{', '.join(sorted(repeated)[:4])}. If those are the classes, give a label table in "
            "dataset.labels, with the columns file, label and, for sites, site."
        )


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
    warn_of_namesakes(named, labels_vary)
    return named


def warn_of_namesakes(entries: Sequence[eegplat.Entry], labels_vary: bool) -> None:
    """For a cohort in which each file is a subject: say so if two of them look like one person's."""
    paths = [PurePosixPath(entry.recording.removesuffix(".gz")) for entry in entries]
    if pair := _same_start(entries, paths) or _same_end(entries, paths, labels_vary):
        eegplat.notice(
            f"Each file counts as a different person, but {pair[0]} and {pair[1]} seem to be of one, "
            "which would leak. If so, say where the id is in a file's path with dataset.subject_pattern, "
            "or give a label table with the columns file and subject."
        )


def _same_start(entries: Sequence[eegplat.Entry], paths: Sequence[PurePosixPath]) -> list[str]:
    """`S01_1` and `S01_2`; `ann_1` and `ann_2`; a folder for each person. But not `adhd_1` and `adhd_2`."""
    classes = len({entry.label for entry in entries})
    numbered = [found[0].casefold() if (found := re.match(r"\D*\d+", path.stem)) else "" for path in paths]
    trimmed = [re.sub(r"[\W_]+[^\W_]+$", "", path.stem).casefold() for path in paths]
    for keys, least in (
        (numbered, 1),
        (trimmed, classes + 1),
        ([str(p.parent) for p in paths], 2 * classes + 1),
    ):
        if (shared := _shared(keys, entries)) and len(set(keys)) >= least:
            return shared[0]
    return []


def _same_end(
    entries: Sequence[eegplat.Entry], paths: Sequence[PurePosixPath], labels_vary: bool
) -> list[str]:
    """`EC_S01` and `EO_S01`; `rest01` and `task01`; `EC_ann` and `EO_ann`. But not across classes."""
    for pattern in (r"(?<=[\W_])([^\W_]+)$", r"(?<=[\W_])([^\W\d_]+\d+)", r"(?:^|[\W_])[^\W\d_]+(\d+)$"):
        ids = [found[1].casefold() if (found := re.search(pattern, path.stem)) else "" for path in paths]
        keys = [
            name and e.label and (name, labels_vary or e.label) for name, e in zip(ids, entries, strict=True)
        ]
        # People outnumber their recordings, so the `rest` of `ann_rest` and `bob_rest` is nobody.
        if (shared := _shared(keys, entries)) and len(set(ids) - {""}) >= max(map(len, shared)):
            return shared[0]
    return []


def _shared(keys: Iterable[Hashable], entries: Sequence[eegplat.Entry]) -> list[list[str]]:
    """For each key that several subjects have, a recording of each."""
    groups: dict[Hashable, dict[str, str]] = defaultdict(dict)
    for key, entry in zip(keys, entries, strict=True):
        groups[key][entry.subject] = entry.recording
    return [list(group.values()) for key, group in groups.items() if key and len(group) > 1]
