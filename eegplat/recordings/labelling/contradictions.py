"""Where the subjects and classes that the user has stated contradict one another."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from eegplat.errors import listed
from eegplat.notices import notice
from eegplat.problems import Problem
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.labelling import subjects
from eegplat.recordings.labelling.readings import are_diagnoses


def alike_ids(entries: Sequence[Entry], subject_pattern: str | None) -> Problem | None:
    """The user's word on the subjects counts, but it may not say what she meant."""
    if not (pair := subjects.lookalikes(entries)):
        return None
    text = f"{pair[0]} and {pair[1]} count as different people, though their ids look alike."
    if subject_pattern:
        notice(
            f"{text} If they are one person, spell the ids the same, or the scores will leak.",
            serious=True,
        )
        return None
    return Problem(
        f"{text} If they are one person, spell the ids the same, or give a label table with the columns "
        "file and subject. If they are two, find the ids with dataset.subject_pattern instead."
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
            kind="several labels",
            remedy=["dataset.ids_per_class=true" if is_per_class else "dataset.labels_vary=true"],
        )
    ]


def class_conflicts(by_path: Sequence[Entry], by_table: Sequence[Entry], source: str) -> list[Problem]:
    """The path and the table may call a class by different names, but must agree on who is in it."""
    told = {entry.recording: entry.label for entry in by_path if entry.label}
    pairs = Counter((told[e.recording], e.label) for e in by_table if e.recording in told)
    usual = {path: label for (path, label), _ in reversed(pairs.most_common())}
    usual |= {path: label for path, label in pairs if path.casefold() == str(label).casefold()}
    return [
        Problem(
            f"{e.recording} is of the class '{told[e.recording]}' by dataset.pattern, and '{e.label}' by "
            f"{source}. Correct one, or put * in place of {{label}}.",
            about=e.recording,
        )
        for e in by_table
        if e.recording in told and usual[told[e.recording]] != e.label
    ]
