"""The numbers that a run logs. docs/tracking.md is the contract for every name here."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegplat.audit.regress_leak import leaking_columns
from eegplat.evaluation.breakdown import breakdown
from eegplat.evaluation.crossval import Evaluation
from eegplat.stages.products import RunProducts


def run_metrics(products: RunProducts) -> dict[str, float]:
    """The metrics that have one value."""
    settings, cohort, evaluation = products.settings, products.table.cohort, products.evaluation
    rows = evaluation.rows
    metrics = evaluation.summary(settings.options.seed) | breakdown(evaluation, settings.options.seed)
    metrics |= {
        **products.elsewhere,
        "n_subjects": len(np.unique(rows.subject)),
        "n_recordings": products.table.recordings,
        "n_windows": products.table.windows,
        "n_features": math.prod(rows.signal.values.shape[1:])
        if rows.signal
        else len(products.final.described.feature_names),
        "n_excluded": len(cohort.excluded),
        **{f"windows_lost/{name}": share for name, share in products.table.windows_lost.items()},
        **{f"channels_repaired/{name}": own.mean for name, own in products.table.repairs.items()},
        **{
            f"audit/{name}": value for finding in products.findings for name, value in finding.metrics.items()
        },
    }
    if leaking := leaking_columns(settings.method, rows):
        metrics["n_features_leaking"] = len(leaking)
    if products.findings:
        metrics["audit/alarms"] = sum(finding.alarm for finding in products.findings)
    if products.reliance is not None:
        for row in products.reliance.to_dict("records"):
            metrics[f"reliance/{row['kind']}/{row['name']}"] = row[f"{rows.target.deciding[0]}_loss"]
    return _without_windows(metrics, products)


def fold_table(evaluation: Evaluation) -> pd.DataFrame:
    each = zip(evaluation.folds, evaluation.fold_scores(), strict=True)
    table = pd.DataFrame(
        [{"repeat": fold.split.repeat, "fold": fold.split.fold, **found} for fold, found in each]
    )
    return (
        table.assign(site=list(map(evaluation.group_of, evaluation.folds))) if evaluation.held_out else table
    )


def stepped_metrics(products: RunProducts, folds: pd.DataFrame) -> dict[str, Mapping[int, float]]:
    """The metrics that have steps."""
    scores = folds.drop(columns=["repeat", "fold", "site"], errors="ignore")
    series: dict[str, Any] = {f"fold/{metric}": scores[metric].to_dict() for metric in scores}
    repeats = pd.DataFrame(products.evaluation.repeat_scores())
    series |= {f"repeat/{metric}": repeats[metric].to_dict() for metric in repeats}
    series[f"learning_curve/{products.evaluation.rows.target.deciding[0]}"] = products.learning_curve
    series |= {
        f"loss/{name}": dict(enumerate(curve)) for name, curve in products.final.choices.losses.items()
    }
    for step, fold in enumerate(products.evaluation.folds):
        if fold.choices.selected:
            series.setdefault("fold/n_selected", {})[step] = len(fold.choices.selected)
        for key, value in fold.choices.tuned.items():
            if isinstance(value, int | float):
                series.setdefault(f"tuned/{key}", {})[step] = value
    return _without_windows(series, products)


def _without_windows(metrics: dict[str, Any], products: RunProducts) -> dict[str, Any]:
    """A run with one row for each recording or person has no scores on windows."""
    if products.table.by_window:
        return metrics
    return {
        name: value for name, value in metrics.items() if not re.match(r"(fold/|repeat/)?window[/_]", name)
    }
