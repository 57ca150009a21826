"""`dataset.where` and `dataset.classes`: the part of a cohort to use."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.table_values import CODE_AS_CLASS
from eegplat.cohorts.vocabulary import is_healthy
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.problems import Problem
from eegplat.recordings.text import folded, heading

Value = str | float | bool
Values = Value | Sequence[Value]
Classes = Sequence[Value] | Mapping[str, Values]
_RANGE = re.compile(r"(-?\d+(?:\.\d+)?)?\.\.(-?\d+(?:\.\d+)?)?")


def where(cohort: Cohort, conditions: Mapping[str, Values]) -> Cohort:
    """The recordings whose covariates have one of the given values, or lie in a range such as `18..65`."""
    entries, excluded = list(cohort.entries), dict(cohort.excluded)
    names = list(dict.fromkeys(name for entry in entries for name in entry.covariates))
    for key, wanted in conditions.items():
        name = key if key in names else next((name for name in names if heading(name) == heading(key)), None)
        if name is None:
            raise unknown("covariate in dataset.where:", key, names)
        present = {entry.covariates[name] for entry in cohort.entries if name in entry.covariates}
        chosen = {value for one in _listed(wanted) for value in _fitting(one, present, f"value of {name}")}
        for entry in entries:
            if name not in entry.covariates:
                reason = f"dataset.where asks for a value of {name}, and it has none"
                excluded[entry.recording] = Problem(reason, code=f"no_value/{name}")
            elif entry.covariates[name] not in chosen:
                reason = f"dataset.where asks for another value of {name}"
                excluded[entry.recording] = Problem(reason, code=f"other_value/{name}")
        entries = [entry for entry in entries if entry.recording not in excluded]
    if not entries:
        raise UserError("No recording meets all the conditions of dataset.where.")
    said = " ".join(f"{key}={','.join(map(_text, _listed(wanted)))}" for key, wanted in conditions.items())
    return replace(cohort, entries=entries, excluded=excluded, title=f"{cohort.title} {said}")


def with_classes(cohort: Cohort, classes: Classes) -> Cohort:
    """The classes of a list, or those of a mapping, each made of the ones under it."""
    present = {entry.label for entry in cohort.entries if entry.label is not None}
    groups = classes.items() if isinstance(classes, Mapping) else [(None, one) for one in classes]
    renamed: dict[str, str] = {}
    for name, members in groups:
        for label in (str(v) for one in _listed(members) for v in _fitting(one, present, "class")):
            if renamed.setdefault(label, name or label) != (name or label):
                raise UserError(f"dataset.classes puts '{label}' in both {renamed[label]} and {name}.")
    entries: list[Entry] = []
    excluded = dict(cohort.excluded)
    for entry in cohort.entries:
        if entry.label in renamed:
            entries.append(replace(entry, label=renamed[str(entry.label)]))
        else:
            excluded[entry.recording] = Problem("its class is not among dataset.classes", code="other_class")
    names = list(dict.fromkeys(renamed.values()))
    made_of = ("+".join(old for old, new in renamed.items() if new == name) for name in names)
    return replace(
        cohort,
        entries=entries,
        excluded=excluded,
        label_problems=[p for p in cohort.label_problems if getattr(p, "code", "") != CODE_AS_CLASS],
        positive=cohort.positive
        if cohort.positive in names
        else renamed.get(cohort.positive or "", cohort.positive),
        title=f"{cohort.title} ({' vs '.join(made_of)})",
    )


def idle_positive(cohort: Cohort) -> list[Problem]:
    """Among three classes or more, none is the positive one."""
    classes = sorted({entry.label for entry in cohort.entries if entry.label is not None})
    if cohort.positive not in classes or len(classes) < 3:
        return []
    healthy = [name for name in classes if is_healthy(name) and name != cohort.positive]
    return [
        Problem(
            f"dataset.positive applies to two classes, and there are {len(classes)}: {listed(classes, 12)}. "
            "Choose or merge them with dataset.classes, or leave dataset.positive out to score them all.",
            code="positive_of_many",
            remedy={"dataset.classes": [cohort.positive, *healthy]} if len(healthy) == 1 else {},
        )
    ]


def _listed(values: Values) -> Sequence[Value]:
    return [values] if isinstance(values, str | int | float) else values


def _fitting(wanted: Value, present: Collection[str | float], what: str) -> list[str | float]:
    """The command line turns `01` into 1 and `True` into a truth value, so spelling is compared loosely."""
    text = _text(wanted)
    tests: list[Callable[[str | float], bool]] = [
        lambda value: _text(value) == text,
        lambda value: folded(_text(value)) == folded(text),
        lambda value: _number(value) == _number(text),
    ]
    if bounds := _RANGE.fullmatch(text):
        tests.append(lambda value: float(bounds[1] or "-inf") <= _number(value) <= float(bounds[2] or "inf"))
    for test in tests:
        if found := sorted(filter(test, present), key=str):
            return found
    option = "dataset.classes" if what == "class" else "dataset.where"
    raise unknown(f"{what} in {option}:", text, map(_text, present))


def _text(value: Value) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _number(value: str | float) -> float:
    try:
        return float(value)
    except ValueError:
        return math.nan
