"""Does regressing a covariate out write it into the features?

A feature's residual is its value less a multiple of the covariate. Where many rows share a value, or nearly
so, what sets their residuals apart is the covariate alone, and a classifier that is not linear can read it
there (Hamdan et al., GigaScience, 2023).
"""

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.errors import listed
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Rows

MOST_ROWS = 1000
#: Values within this many SDs count as nearly equal. A feature leaks if it has clearly more of them than a
#: normal one, whose share is NORMAL_SHARE. In simulations, a forest begins to gain at about that point.
NEAR = 0.1
NORMAL_SHARE = 0.04
#: It also leaks if this share of its rows, and this many, have one and the same value.
TIED_SHARE = 0.05
TIED_ROWS = 5


def leaking_columns(method: Method, rows: Rows) -> list[str]:
    """The features through which this method's classifier could read the regressed covariates."""
    if "covariates" not in rows.blocks or method.linear:
        return []
    features, step = rows.features, -(-len(rows) // MOST_ROWS)
    values, person = features.values[::step], rows.person[::step]
    return [
        name for name, column in zip(features.columns, values.T, strict=True) if _is_lumpy(column, person)
    ]


def regress_leak_findings(run: AuditedRun) -> list[Finding]:
    method, rows = run.method, run.evaluation.rows
    if not (columns := leaking_columns(method, rows)):
        return []
    text = (
        f"regress leaks the covariate to {method.learner.origin.kind}={method.learner.name}: {len(columns)} "
        f"of {len(rows.features.columns)} features have few values, or many close together "
        f"({listed(columns, 3)}), so their residuals differ by the covariate alone. Noise can then score "
        "well, and pass the permutation test. Use a linear classifier such as logistic, or leave regress out "
        "and read the audit's score among subjects who are alike in it."
    )
    return [Finding("regress_leak", text, alarm=True)]


def _is_lumpy(column: np.ndarray, person: np.ndarray) -> bool:
    known = ~np.isnan(column)
    if not known.any() or np.ptp(column[known]) == 0:
        return False
    column = np.where(known, column, column[known].mean())  # as it will be imputed
    order = np.lexsort([person, column])
    values, person = column[order], person[order]
    # One subject's equal rows tell no more than one of them does.
    distinct = np.append(True, (np.diff(values) != 0) | (np.diff(person) != 0))
    spread, values = values.std(), values[distinct]
    sizes = np.unique(values, return_counts=True)[1]
    crowd = np.max(np.searchsorted(values, values + NEAR * spread, "right") - np.arange(len(values)))
    normal = NORMAL_SHARE * len(values)
    return bool(
        sizes.max() >= max(TIED_ROWS, TIED_SHARE * len(values)) or crowd >= normal + 5 * np.sqrt(normal) + 2
    )
