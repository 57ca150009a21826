"""Checking a cohort's subjects, classes and channels against what else its paths could mean."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from eegplat.cohorts import vocabulary
from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.inference.path_fields import NAME, Field, PathFields
from eegplat.cohorts.inference.proposals import (
    MOST_CLASSES,
    Labels,
    are_diagnoses,
    class_field,
    names_people,
    person_field,
    unclear_layout,
)
from eegplat.cohorts.label_table import one_spelling
from eegplat.errors import listed
from eegplat.messages.commands import command_line
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem

# What folders often tell apart, and a classifier is seldom meant to.
_NO_CLASSES = ("split", "part", "run", "trial", "date", "site")


def likeliest(paths: PathFields, *, with_classes: bool = True) -> dict[str, Field | None]:
    """The fields of the reading to offer. If a table gives the classes, it names them only if ids need it."""
    label = class_field(paths)
    person = person_field(paths, label.keys if label else [None] * len(paths.paths))
    is_part_of_id = label and person and label.role == "label" and _shared(person.keys, label.keys)
    return {"subject": person, "label": label if with_classes or is_part_of_id else None}


def channel_ambiguity(paths: PathFields, channel: Field, *, with_classes: bool) -> Problem:
    names = listed(dict.fromkeys(channel.values), 4)
    return unclear_layout(
        f"The files are named after channels ({names}), so each seems to be one channel of a recording.",
        paths,
        likeliest(paths, with_classes=with_classes) | {"channel": channel},
    )


def class_ambiguity(paths: PathFields, labels: Labels) -> Problem | None:
    """If the first folders, which gave these labels, may not be the classes."""
    first = [field for field in paths.fields if field.level == 0]
    said = f"The first folders ({listed(sorted(filter(None, set(labels))), 4)}) would be the classes"
    reading = likeliest(paths)
    if any(names_people(paths, field) for field in first) or len(set(labels)) > MOST_CLASSES:
        return unclear_layout(
            f"{said}, but they seem to be people.", paths, reading, "dataset.labels gives a table."
        )
    is_split = any(field.role == "label" and len(set(labels)) > 2 * field.count for field in first)
    if first[1:] and (
        is_split or any(field.is_numbered or field.role not in ("", "label") for field in first)
    ):
        return unclear_layout(f"{said}, but their names tell more than a class.", paths, reading)
    if are_diagnoses(labels):
        return None
    if role := next((field.role for field in first if field.role in _NO_CLASSES), None):
        otherwise = "If they are the classes, put {label} in their place."
        return unclear_layout(f"{said}, but each seems to be a {role}.", paths, reading, otherwise)
    for field in paths.fields:
        is_in_every_class = len(set(zip(labels, field.keys, strict=True))) == len(set(labels)) * field.count
        is_folder_of_words = field.level > 0 and not field.role and not field.is_numbered
        could_be = field.role == "label" or (is_folder_of_words and is_in_every_class)
        differs = _shared(labels, field.keys) or _shared(field.keys, labels)
        if could_be and field is not reading["subject"] and differs:
            other = listed(sorted(set(one_spelling(field.values).values())), 4)
            return unclear_layout(f"{said}, but so could {other}, further down.", paths, reading)
    return None


def subject_ambiguity(
    paths: PathFields, entries: Sequence[Entry], *, labels_vary: bool, ids_per_class: bool, by_table: bool
) -> Problem | None:
    """If files that count as different people may be one person's, or the other way round."""
    labels = [entry.label for entry in entries]
    if not (person := person_field(paths, labels)):
        return None
    across = labels_vary or (not ids_per_class and _may_be_states(paths, person, labels))
    people = [(across or label, key) for label, key in zip(labels, person.keys, strict=True)]
    subjects = [entry.subject for entry in entries]
    if pair := _shared(people, subjects):
        text = "Each file would count as a person, but {} and {} seem to be of one, which would leak."
    elif pair := _shared(subjects, people):
        text = "{} and {} would count as one person, but seem to be of two."
    else:
        if not across and not ids_per_class and _shared([_name(path) for path in paths.paths], labels):
            notice(
                "Files of one name in different classes count as different people",
                code="same_name_in_classes",
            )
        return None
    otherwise = ""
    if labels[pair[0]] == labels[pair[1]] or labels_vary:
        each = "dataset.subject_pattern=" + (".*/.*" if all("/" in path for path in paths.paths) else ".+")
        otherwise = f"If each file is a different person, say so with {command_line([each])}."
    reading = {"subject": person, "label": None if by_table else class_field(paths)}
    if reading["label"] is person or not any(labels):
        reading = likeliest(paths, with_classes=not by_table)
    files = [paths.paths[n] for n in pair]
    found = unclear_layout(text.format(*files), paths, reading, otherwise)
    found.fields = {"files": " and ".join(files)}
    return found


def table_ambiguity(
    paths: PathFields, entries: Sequence[Entry], rows: int, *, stated: bool
) -> Problem | None:
    """If the subjects that a table with so many ids gave are each made of several people."""
    subjects = [entry.subject for entry in entries]
    diagnosis = paths.with_role("label")
    labels = [entry.label for entry in entries]
    if diagnosis and (pair := _shared(list(zip(subjects, labels, strict=True)), diagnosis.keys)):
        first, second = (paths.paths[n] for n in pair)
        text = (
            f"{first} and {second} would both be of the subject {subjects[pair[0]]}, though their paths name "
            "different groups."
        )
        otherwise = "Or name each file in the label table, in a column called file."
        return unclear_layout(text, paths, likeliest(paths), otherwise)
    person = person_field(paths, [None] * len(entries))
    if stated or not person or (person.level == NAME and person.role != "subject"):
        return None
    count = len(set(subjects))
    if count <= min(rows, person.count) / 2 and (pair := _shared(subjects, person.keys)):
        first, second = (paths.paths[n] for n in pair)
        text = (
            f"Only {count} of the table's {rows} ids were found, and {first} and {second} would both be of "
            f"{subjects[pair[0]]}, though they seem to be of two people."
        )
        return unclear_layout(text, paths, {"subject": person})
    return None


def _may_be_states(paths: PathFields, person: Field, labels: Labels) -> bool:
    """Whether an id in two classes may be one person in two states. Nobody is a patient and a control."""
    if are_diagnoses(labels):
        return False
    return (
        person.role == "subject"
        or person.cue in vocabulary.PERSON_INITIALS
        or not person.is_numbered
        or any(vocabulary.state_of(label) for label in set(labels) if label)
        or bool(_shared([_name(path) for path in paths.paths], labels))
    )


def _name(path: str) -> str:
    return path.rpartition("/")[2].casefold()


def _shared(keys: Sequence[Hashable], others: Sequence[Hashable]) -> list[int]:
    """Two positions with one key, but different `others`; empty if there are none."""
    groups: dict[Hashable, dict[Hashable, int]] = defaultdict(dict)
    for position, (key, other) in enumerate(zip(keys, others, strict=True)):
        groups[key].setdefault(other, position)
        if len(groups[key]) > 1:
            return list(groups[key].values())
    return []
