"""Pooling several cohorts into one listing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from eegplat.cohorts.checks import class_called, subjects_by_class
from eegplat.cohorts.cohort import Cohort
from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice


def pooled(cohorts: Mapping[str, Cohort], prefixes: Sequence[str]) -> Cohort:
    """Join cohorts, with their classes under the names that the first one gives them.

    Args:
        cohorts: Each listing, by what precedes its options, such as `test_dataset`.
        prefixes: What goes before the ids of each cohort, so that equal ids stay apart.
    """
    (first, reference), entries, excluded = next(iter(cohorts.items())), [], dict[str, str]()
    for (group, cohort), prefix in zip(cohorts.items(), prefixes, strict=True):
        names = _class_names(first, reference, group, cohort)
        entries += [
            replace(
                e, subject=prefix + e.subject, recording=prefix + e.recording, label=names.get(e.label or "")
            )
            for e in cohort.entries
        ]
        excluded |= {prefix + name: reason for name, reason in cohort.excluded.items()}
    return replace(
        reference,
        entries=entries,
        labels_vary=any(cohort.labels_vary for cohort in cohorts.values()),
        simulated=any(cohort.simulated for cohort in cohorts.values()),
        excluded=excluded,
    )


def _class_names(first: str, reference: Cohort, group: str, cohort: Cohort) -> Mapping[str, str | None]:
    """The reference's name for each class of the cohort."""
    ours, theirs = list(subjects_by_class(reference)), list(subjects_by_class(cohort))
    names = {name: class_called(name, ours) for name in theirs}
    if set(names.values()) == set(ours):
        return names
    positive, counterpart = class_called(reference.positive, ours), class_called(cohort.positive, theirs)
    if len(ours) != 2 or len(theirs) != 2 or positive is None or counterpart is None:
        raise UserError(
            f"{first} has the classes {listed(ours)}, and {group} has {listed(theirs)}. Give them the same "
            f"names or, for two classes, match them with {first}.positive and {group}.positive."
        )
    names = {name: positive if name == counterpart else ours[1 - ours.index(positive)] for name in theirs}
    pairs = ", ".join(f"'{a}' = '{b}'" for a, b in names.items())
    notice(f"The classes of {group} count as {pairs}", code="classes_matched", fields={"classes": pairs})
    return names
