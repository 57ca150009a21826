"""Taking subjects and classes from paths, and finding where they contradict one another."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.pattern import shared_folders
from eegplat.cohorts.vocabulary import are_diagnoses
from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem

IN_NO_FOLDER = Problem("in no class's folder", code="no_class_folder")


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
        notice(
            f"Ids that differ only in case, such as {' and '.join(changed[0])}, count as one person.",
            code="ids_differ_in_case",
        )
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


def alike_ids(entries: Sequence[Entry], subject_pattern: str | None) -> Problem | None:
    """The user's word on the subjects counts, but it may not say what she meant."""
    if not (pair := lookalikes(entries)):
        return None
    text = f"{pair[0]} and {pair[1]} count as different people, though their ids look alike."
    if subject_pattern:
        notice(
            f"{text} If they are one person, spell the ids the same, or the scores will leak.",
            serious=True,
            code="alike_ids",
            fields={"ids": pair},
        )
        return None
    return Problem(
        f"{text} If they are one person, spell the ids the same, or give a label table with the columns "
        "file and subject. If they are two, find the ids with dataset.subject_pattern instead.",
        code="alike_ids",
    )


def several_labels(cohort: Cohort) -> list[Problem]:
    labels: dict[str, set[str]] = defaultdict(set)
    for entry in cohort.entries:
        labels[entry.subject].update(filter(None, [entry.label]))
    mixed = [f"{subject} ({listed(sorted(own))})" for subject, own in labels.items() if len(own) > 1]
    if not mixed:
        return []
    is_per_class = are_diagnoses([entry.label for entry in cohort.entries])
    return [
        Problem(
            f"One subject has several labels: {listed(mixed, 3)}. If each class numbers its own people, "
            "set dataset.ids_per_class=true. If they are states of one person, set "
            "dataset.labels_vary=true.",
            code="several labels",
            remedy={"dataset.ids_per_class" if is_per_class else "dataset.labels_vary": "true"},
        )
    ]


def class_conflicts(
    by_path: Sequence[Entry], by_table: Sequence[Entry], source: str, origin: str
) -> list[Problem]:
    """The path and the table may call a class by different names, but must agree on who is in it.

    `origin` says what gave the classes of `by_path`.
    """
    stated = {entry.recording: entry.label for entry in by_path if entry.label}
    pairs = Counter((stated[e.recording], e.label) for e in by_table if e.recording in stated)
    usual = {path: label for (path, label), _ in reversed(pairs.most_common())}
    usual |= {path: label for path, label in pairs if path.casefold() == str(label).casefold()}
    return [
        Problem(
            f"{e.recording} is of the class '{stated[e.recording]}' by {origin}, and '{e.label}' by "
            f"{source}. Correct one{', or put * in place of {label}' if '{label}' in origin else ''}.",
            about=e.recording,
            code="class_conflict",
        )
        for e in by_table
        if e.recording in stated and usual[stated[e.recording]] != e.label
    ]
