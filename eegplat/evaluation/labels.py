"""Whether a cohort's labels can be learnt from and scored."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from eegplat.alike import counted
from eegplat.errors import UserError, listed, unknown
from eegplat.notices import notice
from eegplat.recordings.cohort import Cohort

_NEGATIVE = re.compile(
    r"0|no|false|neg\w*|non\W?\w+|controls?|ctrl|ctl|healthy.*|hc|nc|td|norm(al)?|low|rest", re.I
)


def subjects_by_class(cohort: Cohort) -> dict[str, int]:
    pairs = {(entry.label, entry.subject) for entry in cohort.entries if entry.label is not None}
    return dict(sorted(Counter(label for label, _ in pairs).items()))


def listing_problems(cohort: Cohort) -> Iterator[str]:
    """What stops any use of the cohort."""
    yield from cohort.problems
    if not cohort.entries and not cohort.problems:
        yield "The data set lists no recording. Check dataset.path."
    if repeated := [
        name for name, n in Counter(entry.recording for entry in cohort.entries).items() if n > 1
    ]:
        yield (
            f"The data set lists the recording {listed(repeated)} more than once. "
            "Recording ids must be unique."
        )
    labels: dict[str, set[str]] = {}
    for entry in cohort.entries:
        labels.setdefault(entry.subject, set()).update([] if entry.label is None else [entry.label])
    mixed = [f"{subject} ({', '.join(sorted(found))})" for subject, found in labels.items() if len(found) > 1]
    is_said = any(getattr(problem, "kind", "") == "several labels" for problem in cohort.problems)
    if mixed and not cohort.labels_vary and not is_said:
        yield (
            f"One subject has several labels: {counted(mixed, 'subjects')}. Correct the labels, or set "
            "dataset.labels_vary=true if they are states of one person."
        )


def label_problems(cohort: Cohort) -> Iterator[str]:
    """What stops learning from the cohort."""
    counts = subjects_by_class(cohort)
    unlabelled = [entry.recording for entry in cohort.entries if entry.label is None]
    if cohort.label_problems:
        yield from cohort.label_problems
    elif unlabelled and counts:
        yield f"Some recordings have no label ({counted(unlabelled, 'in all')}). Label or remove them."
    elif unlabelled:
        yield (
            "No recording has a label. Give a table with dataset.labels=, say where the class is in a path "
            "with dataset.pattern=, or put each class in its own folder."
        )
    elif len(counts) == 1:
        [(label, subjects)] = counts.items()
        yield (
            f"The cohort has one class, '{label}' ({subjects} subjects), and a classifier needs two or more."
        )
    elif counts and cohort.positive is not None and not _class_called(cohort.positive, counts):
        yield str(unknown("class for dataset.positive", cohort.positive, counts))


def with_positive(cohort: Cohort) -> Cohort:
    """The cohort with a positive class, if it has two classes."""
    classes = list(subjects_by_class(cohort))
    if cohort.positive is not None or len(classes) != 2:
        return replace(cohort, positive=_class_called(cohort.positive, classes))
    positive = min(reversed(classes), key=lambda name: bool(_NEGATIVE.fullmatch(name)))
    notice(f"Sensitivity and F1 take '{positive}' as the positive class; dataset.positive= chooses the other")
    return replace(cohort, positive=positive)


def joined(train: Cohort, test: Cohort, prefix: str) -> Cohort:
    """Two cohorts as one, with the test cohort's ids prefixed and its classes under the training names."""
    ours, theirs = (list(subjects_by_class(cohort)) for cohort in (train, test))
    names = {name: _class_called(name, ours) for name in theirs}
    if set(names.values()) != set(ours):
        positive, counterpart = _class_called(train.positive, ours), _class_called(test.positive, theirs)
        if len(ours) != 2 or len(theirs) != 2 or positive is None or counterpart is None:
            raise UserError(
                f"dataset has the classes {listed(ours)}, and test_dataset has {listed(theirs)}. Give them "
                "the same names or, for two classes, "
                "match them with dataset.positive and test_dataset.positive."
            )
        names = {name: positive if name == counterpart else ours[1 - ours.index(positive)] for name in theirs}
        notice("The test cohort's classes count as " + ", ".join(f"'{a}' = '{b}'" for a, b in names.items()))
    entries = [
        replace(e, subject=prefix + e.subject, recording=prefix + e.recording, label=names[str(e.label)])
        for e in test.entries
    ]
    return replace(
        train,
        entries=[*train.entries, *entries],
        labels_vary=train.labels_vary or test.labels_vary,
        simulated=train.simulated or test.simulated,
        excluded={**train.excluded, **{prefix + name: reason for name, reason in test.excluded.items()}},
    )


def _class_called(name: str | None, classes: Collection[str]) -> str | None:
    """The class of this name, in any letter case if only one fits."""
    alike = [known for known in classes if known.casefold() == (name or "").casefold()]
    return name if name in classes else alike[0] if len(alike) == 1 else None
