"""Further tables of a run's scores: at each site, and as predictive values at a stated prevalence."""

import math
from collections.abc import Mapping, Sequence

from eegplat.errors import UserError
from eegplat.output.tables import Table, number, span
from eegplat.tracking.recorder import metric_keys
from eegplat.tracking.run_artifacts import RunArtifacts

_SHOWN = {"sensitivity": "Sensitivity", "specificity": "Specificity", "roc_auc": "ROC AUC"}
_ENDS = ("", "_low", "_high")


def site_table(metrics: Mapping[str, float]) -> Table | None:
    """None under any other protocol."""
    sites = sorted(
        key.split("/")[1] for key in metrics if key.startswith("site/") and key.endswith("/n_subjects")
    )
    rows = []
    for site in sites:
        own = {
            key.split("/", 2)[2]: value for key, value in metrics.items() if key.startswith(f"site/{site}/")
        }
        low, high = (own.get(f"balanced_accuracy_{end}") for end in ("low", "high"))
        rows.append(
            [
                site,
                f"{own['n_subjects']:.0f}",
                number(own.get("balanced_accuracy")),
                "lacks a class" if low is None or high is None else span(low, high),
                *(number(own.get(metric)) for metric in ("accuracy", *_SHOWN)),
            ]
        )
    header = ["Site", "Subjects", "Balanced accuracy", "95 % interval", "Accuracy", *_SHOWN.values()]
    return (
        Table("Each site, scored by a model that was trained on the others", header, rows) if rows else None
    )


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


def predictive_table(artifacts: RunArtifacts, shares: Sequence[float]) -> Table:
    """For the positive class of two, or else for each class against the rest."""
    rows = []
    for name in artifacts.contrasted:
        rates = [
            (_rate(artifacts, "sensitivity", name, end), _rate(artifacts, "specificity", name, end))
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


def _rate(artifacts: RunArtifacts, metric: str, name: str, end: str) -> float:
    classes = artifacts.classes
    if len(classes) == 2:
        return artifacts.run.metrics[f"subject/{metric}{end}"]
    keys = metric_keys([f"subject/{metric}/{each}{end}" for each in classes])
    return artifacts.run.metrics[keys[classes.index(name)]]
