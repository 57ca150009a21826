"""Checking a cohort's listing and its labels, before any signal is read."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.vocabulary import is_negative
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.grouping import counted
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem


def subjects_by_class(cohort: Cohort) -> dict[str, int]:
    pairs = {(entry.label, entry.subject) for entry in cohort.entries if entry.label is not None}
    return dict(sorted(Counter(label for label, _ in pairs).items()))


def listing_problems(cohort: Cohort) -> Iterator[str]:
    """What stops any use of the cohort."""
    _check_types(cohort)
    yield from cohort.problems
    if not cohort.entries and not cohort.problems:
        yield Problem("The data set lists no recording. Check dataset.path.", code="no_recordings")
    if repeated := [
        name for name, n in Counter(entry.recording for entry in cohort.entries).items() if n > 1
    ]:
        yield Problem(
            f"The data set lists the recording {listed(repeated)} more than once. "
            "Recording ids must be unique.",
            code="repeated_ids",
        )
    labels: dict[str, set[str]] = {}
    for entry in cohort.entries:
        labels.setdefault(entry.subject, set()).update([] if entry.label is None else [entry.label])
    mixed = [f"{subject} ({', '.join(sorted(found))})" for subject, found in labels.items() if len(found) > 1]
    is_said = any(getattr(problem, "code", "") == "several labels" for problem in cohort.problems)
    if mixed and not cohort.labels_vary and not is_said:
        yield Problem(
            f"One subject has several labels: {counted(mixed, 'subjects')}. Correct the labels, or set "
            "dataset.labels_vary=true if they are states of one person.",
            code="several labels",
        )


def _check_types(cohort: Cohort) -> None:
    """Refuse a plugin's numbers where text is needed. Nothing else can be checked before that."""
    given = (
        *((f"the {part} of the recording {entry.recording}", getattr(entry, part))
          for entry in cohort.entries for part in ("subject", "recording", "label")),
        ("the positive class", cohort.positive),
    )  # fmt: skip
    for what, value in given:
        if value is not None and not isinstance(value, str):
            text = (
                f"The data set gives {what} as {value} ({type(value).__name__}), and it must be text. In the "
                "plugin, pass ids and labels through str(), and give None where there is no label."
            )
            raise UserError(Problem(text, code="not_text", fields={"what": what}))


def label_problems(cohort: Cohort) -> Iterator[str]:
    """What stops learning from the cohort."""
    counts = subjects_by_class(cohort)
    unlabelled = [entry.recording for entry in cohort.entries if entry.label is None]
    if cohort.label_problems:
        yield from cohort.label_problems
    elif unlabelled and counts:
        yield Problem(
            f"Some recordings have no label ({counted(unlabelled, 'in all')}). Label or remove them.",
            code="unlabelled",
        )
    elif unlabelled:
        yield Problem(
            "No recording has a label. Give a table with dataset.labels=, say where the class is in a path "
            "with dataset.pattern=, or put each class in its own folder.",
            code="no_labels",
        )
    elif len(counts) == 1:
        [(label, subjects)] = counts.items()
        yield Problem(
            f"The cohort has one class, '{label}' ({subjects} subjects), and a classifier needs two or more.",
            code="one_class",
        )
    elif counts and cohort.positive is not None and not class_called(cohort.positive, counts):
        yield Problem(
            str(unknown("class for dataset.positive", cohort.positive, counts)), code="unknown_positive"
        )


def with_positive(cohort: Cohort) -> Cohort:
    """The cohort with a positive class, if it has two classes."""
    classes = list(subjects_by_class(cohort))
    if cohort.positive is not None or len(classes) != 2:
        return replace(cohort, positive=class_called(cohort.positive, classes))
    positive = min(reversed(classes), key=is_negative)
    notice(
        f"Sensitivity and F1 take '{positive}' as the positive class; dataset.positive= chooses the other",
        code="positive_class",
        fields={"positive": positive},
    )
    return replace(cohort, positive=positive)


def class_called(name: str | None, classes: Collection[str]) -> str | None:
    """The class of this name, in any letter case if only one fits."""
    alike = [known for known in classes if known.casefold() == (name or "").casefold()]
    return name if name in classes else alike[0] if len(alike) == 1 else None
