"""Pooling several cohorts into one listing. The keys of the mappings are what precedes a cohort's options."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from eegplat.cohorts.checks import class_called, subjects_by_class
from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.covariates import covariate_names
from eegplat.cohorts.vocabulary import is_negative
from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.text import heading

COHORT = "cohort"
ORIGINAL = "cohort_original"


def pooled(cohorts: Mapping[str, Cohort], prefixes: Sequence[str], names: Sequence[str] = ()) -> Cohort:
    """Join cohorts, with one name for each class and each covariate.

    Args:
        cohorts: The listings.
        prefixes: What goes before the ids of each cohort, so that equal ids stay apart.
        names: If given, each cohort's value of the covariate `cohort`.
    """
    reference, entries, excluded = cohorts[_reference(cohorts)], list[Entry](), dict[str, str]()
    for place, (group, cohort) in enumerate(cohorts.items()):
        prefix, matched = prefixes[place], _matched_classes(reference, cohort)
        if renamed := [
            f"'{own}' = '{new}'" for own, new in matched.items() if own.casefold() != new.casefold()
        ]:
            pairs = ", ".join(renamed)
            notice(f"The classes of {group} count as {pairs}", code=f"classes_matched/{group}")
        own = respelt(cohort.entries, [*covariate_names(entries), *[COHORT] * bool(names)])
        entries += [
            replace(
                e,
                subject=prefix + e.subject,
                recording=prefix + e.recording,
                label=matched.get(e.label or "", e.label),
            )
            for e in (_with_cohort(own, names[place]) if names else own)
        ]
        excluded |= {prefix + name: reason for name, reason in cohort.excluded.items()}
    sources = {cohort.label_source for cohort in cohorts.values()}
    positives = (_matched_classes(reference, c).get(c.positive or "") for c in cohorts.values())
    return replace(
        reference,
        entries=entries,
        positive=reference.positive or (next(filter(None, positives), None) if names else None),
        labels_vary=any(cohort.labels_vary for cohort in cohorts.values()),
        simulated=any(cohort.simulated for cohort in cohorts.values()),
        files_are_people=any(cohort.files_are_people for cohort in cohorts.values()),
        label_source=" and ".join(sorted(sources - {""})),
        excluded=excluded,
    )


def respelt(entries: Sequence[Entry], names: Sequence[str]) -> Sequence[Entry]:
    """Give these spellings to the covariates that differ from them only in case or punctuation."""
    known, wanted = covariate_names(entries), {heading(name): name for name in names}
    new = {name: wanted[heading(name)] for name in known if wanted.get(heading(name), name) not in known}
    if not new:
        return entries
    return [replace(e, covariates={new.get(k, k): v for k, v in e.covariates.items()}) for e in entries]


def class_problems(cohorts: Mapping[str, Cohort]) -> Iterator[Problem]:
    """Say which classes cannot be matched. In a pool, a cohort need not hold all of them."""
    first = _reference(cohorts)
    reference = cohorts[first]
    ours = list(subjects_by_class(reference))
    if len(ours) == 1 and len(cohorts) > 1:
        yield Problem(
            "Each cohort holds one class only, so no score could tell the class from the cohort. "
            "Add a cohort that holds all the classes.",
            code="no_cohort_to_score",
        )
        return
    for group, cohort in cohorts.items():
        theirs, matched = list(subjects_by_class(cohort)), _matched_classes(reference, cohort)
        is_pool = group.startswith("cohorts.")
        if len(matched) < (len(theirs) if is_pool else max(len(theirs), len(ours))):
            remedy = {}
            if len(ours) == 2 and len(theirs) <= 2:
                remedy = {f"{first}.positive": _likely_positive(reference)}
                remedy |= {f"{group}.positive": _likely_positive(cohort)}
            yield Problem(
                f"{first} has the classes {listed(ours)}, and {group} has {listed(theirs)}. Give them the "
                f"same names or, for two classes, match them with {first}.positive and {group}.positive.",
                code=f"classes_differ/{group}",
                remedy=remedy,
            )
        elif is_pool and len(ours) == 2:
            own, other = (class_called(c.positive, subjects_by_class(c)) for c in (cohort, reference))
            if own and other and matched[own] != other:
                agreeing = {name for name, new in matched.items() if new == other} or {other}
                yield Problem(
                    f"The positive class is '{other}' in {first}, and '{own}' in {group}. Choose the same "
                    f"one. If the names mean opposite things in the two, rename them with {group}.classes.",
                    code=f"positives_differ/{group}",
                    remedy={f"{group}.positive": agreeing.pop()},
                )


def _reference(cohorts: Mapping[str, Cohort]) -> str:
    """The cohort that names the classes: the training cohort, or the first in a pool that has the most."""
    if not all(group.startswith("cohorts.") for group in cohorts):
        return next(iter(cohorts))
    return max(cohorts, key=lambda group: len(subjects_by_class(cohorts[group])))


def _matched_classes(reference: Cohort, cohort: Cohort) -> dict[str, str]:
    """Find the reference's name for the cohort's classes: by name, by `positive`, or as the healthy."""
    ours, theirs = list(subjects_by_class(reference)), list(subjects_by_class(cohort))
    names = {name: found for name in theirs if (found := class_called(name, ours))}
    if len(names) == len(theirs) == len(set(names.values())):
        return names
    negatives, own_negatives = ([name for name in side if is_negative(name)] for side in (ours, theirs))
    positive = class_called(reference.positive, ours)
    if len(ours) == 2 and len(negatives) == 1 and not positive:
        positive = _likely_positive(reference)
    counterpart = class_called(cohort.positive, theirs)
    if (
        len(ours) == 2
        and positive
        and (counterpart if len(theirs) == 2 else len(theirs) == 1 and cohort.positive)
    ):
        return {name: positive if name == counterpart else ours[1 - ours.index(positive)] for name in theirs}
    if len(negatives) == len(own_negatives) == 1 and negatives[0] not in names.values():
        names.setdefault(own_negatives[0], negatives[0])
    return names


def _likely_positive(cohort: Cohort) -> str:
    classes = list(subjects_by_class(cohort))
    return class_called(cohort.positive, classes) or min(reversed(classes), key=is_negative)


def _with_cohort(entries: Sequence[Entry], name: str) -> list[Entry]:
    if any(COHORT in entry.covariates for entry in entries):
        notice(
            f"In a pool, the covariate {COHORT} is the name of each cohort, so your own column of that name "
            f"is called {ORIGINAL}",
            example=name,
            code="cohort_column_renamed",
        )
    renamed = ({ORIGINAL if key == COHORT else key: v for key, v in e.covariates.items()} for e in entries)
    return [replace(e, covariates=own | {COHORT: name}) for e, own in zip(entries, renamed, strict=True)]
