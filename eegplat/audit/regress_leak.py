"""Does regressing a covariate out write it into the features?

A feature's residual is its value less a multiple of the covariate. Where many rows share a value, or nearly
so, what sets their residuals apart is the covariate alone, and a classifier that is not linear can read it
there (Hamdan et al., GigaScience, 2023).
"""

import numpy as np

from eegplat.audit.finding import Finding
from eegplat.errors import listed
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Rows

MOST_ROWS = 1000
#: Values within this many SDs count as nearly equal. A normal feature has 4 % of its rows so close together.
NEAR = 0.1
#: A feature leaks if this share of its rows are nearly equal, beyond what sampling explains.
CROWDED = 0.15
#: Or if this share of its rows have the very value of another subject's row.
TIED = 0.5


def leaking_columns(method: Method, rows: Rows) -> list[str]:
    """The features through which this method's classifier could read the regressed covariates."""
    if not rows.covariates or method.linear:
        return []
    features, step = rows.features, -(-len(rows.label) // MOST_ROWS)
    values, person = features.values[::step], rows.person[::step]
    return [
        name for name, column in zip(features.columns, values.T, strict=True) if _is_lumpy(column, person)
    ]


def regress_leak_findings(method: Method, rows: Rows) -> list[Finding]:
    if not (columns := leaking_columns(method, rows)):
        return []
    text = (
        f"regress leaks the covariate to classifier={method.classifier.name}: {len(columns)} of "
        f"{len(rows.features.columns)} features have few values, or many close together "
        f"({listed(columns, 3)}), so their residuals spell it out. Noise can then score well, and pass the "
        "permutation test. Use a linear classifier such as logistic, or leave regress out and read the "
        "audit's score among subjects who are alike in it."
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
    least = CROWDED * len(values) + np.sqrt(len(values))
    return bool(sizes[sizes > 1].sum() >= TIED * len(values) or crowd >= least)
