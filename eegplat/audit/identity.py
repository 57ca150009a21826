"""Do the features tell whose window it is?"""

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.evaluation.scaling import fit_scaling
from eegplat.statistics.nanmeans import group_means

IDENTITY_ROWS = 2000


def identity_findings(run: AuditedRun) -> list[Finding]:
    """Whose is the nearest window among all subjects' first halves, for each window of a second half?"""
    from sklearn.metrics import pairwise_distances_argmin

    rows = run.evaluation.rows
    places = np.arange(len(rows), dtype=float)[:, None]
    middle = group_means(rows.subject, places)[1][np.unique(rows.subject, return_inverse=True)[1]]
    later = (places > middle)[:, 0]
    if rows.signal or not later.any():
        return []
    known, asked = rows.take(~later), rows.take(np.flatnonzero(later)[:: 1 + later.sum() // IDENTITY_ROWS])
    steps, values = fit_scaling(known.features.values)
    scaled = asked.features.values
    for _, step in steps:
        scaled = step.transform(scaled)
    accuracy = float(np.mean(known.subject[pairwise_distances_argmin(scaled, values)] == asked.subject))
    subjects = len(np.unique(rows.subject))
    text = (
        f"The features tell which of {subjects} people a window is from {accuracy:.0%} of the time, "
        f"where guessing gives {1 / subjects:.1%}. The higher this is, the more a split by window would "
        "flatter them."
    )
    return [Finding("identity", text, {"identity_accuracy": accuracy, "identity_chance": 1 / subjects})]
