"""Covariates as columns of numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.problems import Problem

Covariates = Mapping[str, float | str]
#: The values of each categorical covariate; a numeric one has none.
Levels = Mapping[str, Sequence[str]]
_FEW_LEVELS = 5


def covariate_names(entries: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(name for entry in entries for name in entry.covariates))


def levels_of(entries: Sequence[Entry], names: Sequence[str]) -> dict[str, list[str]]:
    levels = {}
    for name in names:
        values = [entry.covariates[name] for entry in entries if name in entry.covariates]
        if not values:
            raise unknown("covariate", name, covariate_names(entries))
        numeric = name != "site" and not any(isinstance(value, str) for value in values)
        levels[name] = [] if numeric else sorted({level(value) for value in values})
    return levels


def too_many_levels(entries: Sequence[Entry], names: Sequence[str]) -> Iterator[Problem]:
    """Refuse each text covariate that has nearly one value a person, since a new person's is unknown."""
    for name, known in levels_of(entries, names).items():
        people = len({entry.subject for entry in entries if name in entry.covariates})
        if len(known) > max(_FEW_LEVELS, people / 2):
            yield Problem(
                f"The covariate {name} is text, with {len(known)} different values among {people} people "
                f"({listed(known, 3)}). Each value would be a category of its own, so it cannot be regressed "
                "out or used as a predictor. Write it as plain numbers, or group its values.",
                about=name,
                code="too_many_levels",
            )


def encoded(rows: Sequence[Covariates], levels: Levels) -> tuple[list[str], np.ndarray]:
    """Names and values: a number as it is, a category as one column a level, a missing value as NaN."""
    columns: dict[str, list[float]] = {}
    for name, known in levels.items():
        values = [row.get(name) for row in rows]
        if strange := [
            value for value in values if known and value is not None and level(value) not in known
        ]:
            raise unknown(f"value of the covariate {name}", level(strange[0]), known)
        for one in known:
            columns[f"covariate/{name}/{one}"] = [np.nan if v is None else level(v) == one for v in values]
        if not known:
            columns[f"covariate/{name}/value"] = [_number(name, value) for value in values]
    return list(columns), np.array(list(columns.values()), float).reshape(len(columns), len(rows)).T


def level(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _number(name: str, value: float | str | None) -> float:
    try:
        return np.nan if value is None else float(value)
    except ValueError:
        raise UserError(f"The covariate {name} must be a number: got '{value}'.") from None
