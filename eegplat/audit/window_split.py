"""How much would a split by window flatter this pipeline?"""

from dataclasses import replace

import numpy as np

from eegplat.audit.finding import Finding
from eegplat.audit.permutation import shuffled_labels
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.protocols import Protocol, is_leaky
from eegplat.parallel import Workers


def window_split_findings(
    method: Method, evaluation: Evaluation, protocol: Protocol, workers: Workers
) -> list[Finding]:
    rows = evaluation.rows
    by_window, by_subject = Protocol("window_kfold"), Protocol("subject_kfold")
    if len(rows.label) == len(np.unique(rows.person)):
        return [Finding("window_split", "Each subject has one window, so a split by window cannot leak.")]
    # Holding out a site or a cohort costs more than new subjects do, so those runs are no yardstick here.
    honest = evaluation if "subject" in protocol.name else cross_validate(method, rows, by_subject, workers)
    leaks = is_leaky(rows, [fold.split for fold in evaluation.folds])
    shuffled = replace(rows, label=shuffled_labels(rows, np.random.default_rng([method.seed, 1 << 24])))
    leaky, nonsense = (
        cross_validate(method, these, by_window, workers, "Splitting by window").score("window")
        for these in (rows, shuffled)
    )
    fair = honest.score("window")
    text = (
        f"Split by window, the pipeline scores {leaky:.2f} on windows; split by subject, {fair:.2f}: an "
        f"inflation of {leaky - fair:+.2f}. With shuffled labels the window split still scores "
        f"{nonsense:.2f}, where chance is {1 / len(rows.classes):.2f}; anything above chance there comes "
        f"from recognising people and recordings. This run {'has' if leaks else 'is free of'} that leak."
    )
    metrics = {
        "window_split_score": leaky,
        "window_split_shuffled_score": nonsense,
        "subject_split_score": fair,
        "window_split_inflation": leaky - fair,
    }
    return [Finding("window_split", text, metrics, alarm=leaks)]
