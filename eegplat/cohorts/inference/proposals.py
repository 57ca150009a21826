"""Which fields of the paths could be the person and the class, and the options that would say so."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from statistics import median

from eegplat.cohorts import vocabulary
from eegplat.cohorts.inference.path_fields import NAME, Field, PathFields
from eegplat.cohorts.pattern import EXAMPLE, Pattern, by_recording
from eegplat.cohorts.vocabulary import are_diagnoses
from eegplat.errors import listed
from eegplat.messages.commands import as_overrides, command_line
from eegplat.messages.problems import Problem

Labels = Sequence[str | None]
MOST_CLASSES = 12


class UnclearLayout(Problem):
    """A layout that can be read in several ways. `reason` and `otherwise` are its text around the offer."""

    reason: str
    otherwise: str


def person_field(paths: PathFields, labels: Labels) -> Field | None:
    """The field that most likely tells people apart. None if nothing in the paths could."""
    classes = len(set(labels))
    open_ = [field for field in paths.fields if field.role in ("subject", "")]
    possible = [field for field in open_ if _count(labels, field.keys) > classes]
    if len(labels) > classes and all(field.cue not in vocabulary.PERSON_INITIALS for field in possible):
        # In a first trial, each class may have one person.
        alone = [
            f for f in open_ if f.level == NAME and f not in possible and _count(labels, f.keys) == f.count
        ]
        is_few = len(labels) <= 3 * classes
        possible += [
            f for f in alone if f.role or f.cue in vocabulary.PERSON_INITIALS or (is_few and not possible)
        ]
    if named := [field for field in possible if field.role == "subject"]:
        return max(named, key=lambda field: field.count)
    channel = paths.with_role("channel")
    beside = list(zip(labels, channel.keys, strict=True)) if channel else labels
    unique = [field for field in possible if _count(beside, field.keys) == len(labels)]

    def keeps_to_a_class(field: Field) -> bool:
        return classes > 1 and _count(labels, field.keys) == field.count

    def outnumbers_its_files(field: Field) -> bool:
        return field.count >= max(Counter(zip(beside, field.keys, strict=True)).values())

    def rivals(field: Field, other: Field) -> bool:
        """Whether a field that repeats could be the person, though `other` differs in every file."""
        if possible.index(field) < possible.index(other):
            return field.is_numbered or keeps_to_a_class(field) or field.count >= 5
        return keeps_to_a_class(field) and outnumbers_its_files(field) and field.count <= len(labels) / 1.5

    if unique:
        first = min(unique, key=lambda field: field.cue not in vocabulary.PERSON_INITIALS)
        possible = [field for field in possible if field not in unique and rivals(field, first)]
        if first.cue in vocabulary.PERSON_INITIALS or not possible:
            return first
    return max(
        possible,
        key=lambda f: (keeps_to_a_class(f), f.cue in vocabulary.PERSON_INITIALS and f.count > 3, f.count),
        default=None,
    )


def class_field(paths: PathFields) -> Field | None:
    """The field that most likely tells the classes apart."""
    if diagnoses := [field for field in paths.fields if field.role == "label"]:
        return diagnoses[0]
    # What follows the type of file tells a recording from the log beside it.
    endings = [path.rpartition(".")[2].lower() for path in paths.paths]
    possible = [
        field
        for field in paths.fields
        if field.role in ("", "condition", "eyes")
        and field.count <= min(MOST_CLASSES, max(2, len(paths.paths) / 2))
        and (field.level == 0 or field.role or not field.is_numbered)
        and not names_people(paths, field)
        and not _count(endings, field.keys) == _count(endings) == field.count
    ]
    return min(possible, key=lambda field: field.role == "eyes", default=None)


def names_people(paths: PathFields, field: Field) -> bool:
    """Whether a field that might be taken for the classes has people in it."""
    if field.role:
        return field.role == "subject"
    people = [f for f in paths.fields if f.role == "subject" or f.cue in vocabulary.PERSON_INITIALS]
    if others := [other for other in people if other is not field]:
        return field.count >= 3 and all(_count(field.keys, other.keys) == field.count for other in others)
    if field.cue in vocabulary.PERSON_INITIALS:
        return field.count >= 3
    channel = paths.with_role("channel")
    recordings = median(Counter(field.keys).values()) / (channel.count if channel else 1)
    return field.count >= 5 and (field.is_numbered or recordings < 5)


def unclear_layout(
    text: str, paths: PathFields, names: Mapping[str, Field | None], otherwise: str = ""
) -> UnclearLayout:
    """A problem that says `text`, and offers the pattern with these fields, if one fits the files."""
    offer, remedy = _offer(paths, names)
    problem = UnclearLayout(f"{text} {offer} {otherwise}".strip(), code="unclear_layout", remedy=remedy)
    problem.reason, problem.otherwise = text, otherwise
    return problem


def _offer(paths: PathFields, names: Mapping[str, Field | None]) -> tuple[str, dict[str, str]]:
    pattern = Pattern(paths.pattern({field: name for name, field in names.items() if field}))
    every = [*paths.paths, *paths.strays]
    fits = {path: found[0] for path, found in pattern.fits(every).items() if len(found) == 1}
    needed = {"subject", *(name for name, field in names.items() if field)}
    if needed - set(pattern.fields) or len(fits) < 0.8 * len(paths.paths) or "*" in "".join(paths.paths):
        return f"Say what each part of a path means with dataset.pattern, as in '{EXAMPLE}'.", {}
    remedy = {"dataset.pattern": pattern.text}
    people = {(fit.fields.get("label"), fit.fields["subject"].casefold()) for fit in fits.values()}
    subjects, classes = len({person for _, person in people}), sorted({label for label, _ in people if label})
    if subjects < len(people) and are_diagnoses(classes):
        remedy["dataset.ids_per_class"] = "true"
        subjects = len(people)
    elif subjects < len(people):
        remedy["dataset.labels_vary"] = "true"
    recordings = len(by_recording(fits) if "channel" in pattern.fields else fits)
    gives = f"{subjects} subjects with {recordings} recordings"
    gives += f" in the classes {listed(classes, 4)}" if classes else ""
    gives += f", and leaves out {left} files that do not fit" if (left := len(every) - len(fits)) else ""
    if "dataset.labels_vary" in remedy:
        gives += ". If each class numbers its own people, put dataset.ids_per_class=true for labels_vary"
    return f"{command_line(as_overrides(remedy))} gives {gives}.", remedy


def _count(*columns: Sequence[Hashable]) -> int:
    return len(set(zip(*columns, strict=True)))
