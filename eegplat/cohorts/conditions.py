"""The options `conditions`: which of a person's recordings are set side by side, or subtracted."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.covariates import covariate_names, level
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.problems import Problem

#: Words that usually come first in time. They only order the remedy that is offered.
_EARLY = ("pre", "before", "baseline", "bl", "t0")
MOST_CONDITIONS = 12


@dataclass(frozen=True)
class Conditions:
    """How several recordings of a person become one row.

    Attributes:
        by: The covariate that gives each recording's condition. Without it, recordings are not combined.
        combine: A difference is the second condition's features less the first's.
        order: The conditions to use. By default, all of them in alphabetical order.
    """

    by: str | None = None
    combine: Literal["side_by_side", "difference"] = "side_by_side"
    order: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.by and (self.order or self.combine != "side_by_side"):
            raise UserError(
                "conditions.by must name the column of the conditions, as in conditions.by=visit."
            )
        if len(set(self.order)) < len(self.order) or len(self.order) == 1:
            raise UserError("conditions.order must name two conditions or more, each of them once.")
        if self.combine == "difference" and len(self.order) > 2:
            raise UserError(f"A difference takes two conditions, and conditions.order has {len(self.order)}.")

    def of(self, entry: Entry) -> str | None:
        """The condition of a recording, if it has one."""
        return level(entry.covariates[self.by]) if self.by and self.by in entry.covariates else None

    def on(self, entries: Sequence[Entry]) -> "Conditions":
        """Check the options against a listing, and fill in the order."""
        if not self.by:
            return self
        found = sorted({name for entry in entries if (name := self.of(entry)) is not None})
        if not found:
            raise unknown("covariate for conditions.by", self.by, covariate_names(entries))
        for name in self.order:
            if name not in found:
                raise unknown(f"value of {self.by} in conditions.order", name, found)
        if self.order:
            return self
        if not 1 < len(found) <= MOST_CONDITIONS:
            raise UserError(
                f"conditions.by={self.by} has {len(found)} values ({listed(found)}). It needs from two to "
                f"{MOST_CONDITIONS}, or conditions.order to choose among them."
            )
        if self.combine == "difference":
            first, second = sorted(found, key=lambda name: name.casefold() not in _EARLY)[:2]
            text = (
                f"A difference is the second condition less the first, and {self.by} has {listed(found)}. "
                f"Say which they are, as in conditions.order=[{first},{second}]."
            )
            remedy = {"conditions.order": f"['{first}','{second}']"}
            raise UserError(Problem(text, code="conditions_need_order", remedy=remedy))
        return replace(self, order=tuple(found))

    def lacking(self, entries: Sequence[Entry]) -> dict[str, Problem]:
        """The recordings that cannot be used, with the reason: their own condition, or their subject's."""
        has: dict[str, set[str | None]] = defaultdict(set)
        for entry in entries:
            has[entry.subject].add(self.of(entry))
        reasons = {}
        for entry in entries if self.by else ():
            if self.of(entry) not in self.order:
                reasons[entry.recording] = Problem(
                    f"its {self.by} is none of {listed(self.order)}", code="other_condition"
                )
            elif missing := [name for name in self.order if name not in has[entry.subject]]:
                reasons[entry.recording] = Problem(
                    f"its subject has no usable recording whose {self.by} is {listed(missing)}",
                    code=f"lacks_condition/{listed(missing)}",
                )
        return reasons

    def complete(self, cohort: Cohort) -> Cohort:
        """Leave out the people who lack a condition."""
        left = self.lacking(cohort.entries)
        kept = [entry for entry in cohort.entries if entry.recording not in left]
        if left and not kept:
            raise UserError(
                f"No subject has a recording of each {self.by} ({listed(self.order)}). Check that a person "
                "has the same id in all of them, or choose fewer with conditions.order."
            )
        return replace(cohort, entries=kept, excluded={**cohort.excluded, **left})

    def combined(self, means: Sequence[np.ndarray], columns: Sequence[str]) -> tuple[np.ndarray, list[str]]:
        """Join each condition's features, which are (people, columns) in the order of the conditions."""
        if self.combine == "difference":
            return means[1] - means[0], list(columns)
        return np.hstack(means), [f"{column}@{name}" for name in self.order for column in columns]
