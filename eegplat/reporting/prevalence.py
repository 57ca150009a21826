"""What a positive or a negative answer means where the condition is as common as the user states."""

import math
from collections.abc import Sequence

from eegplat.errors import UserError
from eegplat.reporting.evidence import Evidence
from eegplat.reporting.page import Table, span
from eegplat.tracking.recorder import metric_keys

_ENDS = ("", "_low", "_high")


def checked_prevalences(given: float | Sequence[float]) -> list[float]:
    shares = list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    for share in shares:
        if not isinstance(share, int | float) or not 0 < share < 1:
            raise UserError(f"prevalence is a share between 0 and 1, such as 0.05 for 5 %: got {share!r}.")
    return [float(share) for share in shares]


def predictive_values(sensitivity: float, specificity: float, prevalence: float) -> tuple[float, float]:
    """The share of positive answers that are right, and of negative ones; NaN for an answer never given."""
    right = (sensitivity * prevalence, specificity * (1 - prevalence))
    wrong = ((1 - specificity) * (1 - prevalence), (1 - sensitivity) * prevalence)
    positive, negative = (a / (a + b) if a + b else math.nan for a, b in zip(right, wrong, strict=True))
    return positive, negative


def predictive_table(evidence: Evidence, shares: Sequence[float]) -> Table:
    """For the positive class of two, or else for each class against the rest."""
    rows = []
    for name in evidence.contrasted:
        rates = [
            (_rate(evidence, "sensitivity", name, end), _rate(evidence, "specificity", name, end))
            for end in _ENDS
        ]
        for share in shares:
            found = [predictive_values(*pair, share) for pair in rates]
            cells = [
                cell
                for value, low, high in zip(*found, strict=True)
                for cell in ("never given" if math.isnan(value) else f"{value:.3f}", span(low, high))
            ]
            rows.append([name, f"{100 * share:g} %", *cells])
    caption = (
        "Predictive values at the stated prevalence: how often a positive answer is right (PPV), and a "
        "negative one (NPV). Each range takes the lower, then the upper, ends of the 95 % intervals of both "
        "sensitivity and specificity. They hold only if patients and controls there are like this cohort's."
    )
    return Table(caption, ["Class", "Prevalence", "PPV", "Range", "NPV", "Range"], rows)


def _rate(evidence: Evidence, metric: str, name: str, end: str) -> float:
    classes = evidence.classes
    if len(classes) == 2:
        return evidence.run.metrics[f"subject/{metric}{end}"]
    keys = metric_keys([f"subject/{metric}/{each}{end}" for each in classes])
    return evidence.run.metrics[keys[classes.index(name)]]
