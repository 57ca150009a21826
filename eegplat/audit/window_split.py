"""How much would a split by window flatter this pipeline?"""

from dataclasses import replace

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.audit.permutation import shuffled_labels
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.splitters import SubjectKFold, WindowKFold, is_leaky


def window_split_findings(run: AuditedRun) -> list[Finding]:
    method, evaluation, workers, rows = run.method, run.evaluation, run.workers, run.evaluation.rows
    if len(rows) == len(np.unique(rows.person)):
        return [Finding("window_split", "Each subject has one window, so a split by window cannot leak.")]
    shuffled = shuffled_labels(rows, np.random.default_rng([method.seed, 1 << 24]))
    honest = evaluation
    # Holding out a site or a cohort costs more than new subjects do, so those runs are no yardstick here.
    if run.splitter.tests_elsewhere or run.splitter.by_window:
        rows = rows.grouped(()) if run.splitter.tests_elsewhere else rows
        honest = cross_validate(method, rows, SubjectKFold(), workers)
    leaks = is_leaky(rows, [fold.split for fold in evaluation.folds])
    leaky, nonsense = (
        cross_validate(method, these, WindowKFold(), workers, "Splitting by window").score("window")
        for these in (rows, replace(rows, outcome=shuffled))
    )
    fair = honest.score("window")
    text = (
        f"Split by window, the pipeline scores {leaky:.2f} on windows; split by subject, {fair:.2f}: an "
        f"inflation of {leaky - fair:+.2f}. With shuffled labels the window split still scores "
        f"{nonsense:.2f}, where chance is {rows.target.chance:.2f}; anything above chance there comes "
        f"from recognising people and recordings. This run {'has' if leaks else 'is free of'} that leak."
    )
    metrics = {
        "window_split_score": leaky,
        "window_split_shuffled_score": nonsense,
        "subject_split_score": fair,
        "window_split_inflation": leaky - fair,
    }
    return [Finding("window_split", text, metrics, alarm=leaks)]
