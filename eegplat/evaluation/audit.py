"""The checks that a careful reviewer would ask for, each with its meaning in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegplat.errors import listed
from eegplat.evaluation.confounds import confounds
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.fitting import Method, fit_transformers
from eegplat.evaluation.permutation import permutation_test, shuffled_labels
from eegplat.evaluation.protocols import Protocol, is_leaky
from eegplat.evaluation.rows import Rows, group_means
from eegplat.parallel import Workers
from eegplat.registry.discovery import Registered
from eegplat.registry.kinds import Selector

ALARM_P = 0.01
STAND_IN_COLUMNS = 10
IDENTITY_ROWS = 2000


@dataclass(frozen=True)
class Finding:
    """One check of the audit. An `alarm` is a reason to doubt the run's score."""

    check: str
    text: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    alarm: bool = False


def audit(
    method: Method,
    evaluation: Evaluation,
    protocol: Protocol,
    candidates: Mapping[str, np.ndarray],
    twins: Sequence[tuple[str, str]],
    permutations: int,
    workers: Workers,
) -> list[Finding]:
    rows = evaluation.rows
    return [
        *_permutation(method, evaluation, protocol, permutations, workers),
        *_window_split(method, evaluation, protocol, workers),
        _selection(method, evaluation, protocol, workers),
        *_identity(method, rows),
        *_confounds(rows, candidates, method.seed),
        _duplicates(twins),
    ]


def _permutation(
    method: Method, evaluation: Evaluation, protocol: Protocol, count: int, workers: Workers
) -> list[Finding]:
    if not count:
        return []
    p, null = permutation_test(method, evaluation, protocol, count, workers)
    typical = float(np.nanmean(null))
    verdict = "The score is unlikely to be luck." if p <= 0.05 else "The score cannot be told from chance."
    if 1 / (1 + count) > 0.05:
        verdict = "That is too few shuffles to tell the score from chance."
    text = (
        f"With the labels shuffled {count} times, the pipeline scored {typical:.2f} on average; "
        f"p = {p:.3f}. {verdict}"
    )
    return [Finding("permutation", text, {"permutation_p": p, "permutation_mean": typical})]


def _window_split(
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


class _BestColumns(Selector):
    """Stands in for a selector in a run that has none."""

    def build(self, seed: int) -> Any:
        from eegplat.evaluation.estimators import BestColumns

        return BestColumns(STAND_IN_COLUMNS)


def _selection(method: Method, evaluation: Evaluation, protocol: Protocol, workers: Workers) -> Finding:
    rows, once = evaluation.rows, replace(protocol, repeats=1)
    tuning = {key: values for key, values in method.grid.items() if key.startswith("classifier.")}
    inside = evaluation.first_repeat()
    what = "Selecting features"
    if not method.selectors:
        method = replace(
            method, selectors=[Registered("selector", "best", _BestColumns, "eegplat", "").configured({})]
        )
        inside = cross_validate(method, rows, once, workers, "Selecting inside the folds")
        what = f"This run selects no features. Selecting the best {STAND_IN_COLUMNS}"
    _, values, names, _ = fit_transformers(method, rows, protocol.by_window)
    chosen = replace(rows, values=values, columns=names, covariates=0)
    before = cross_validate(
        replace(method, selectors=(), grid=tuning), chosen, once, workers, "Selecting beforehand"
    )
    fair, inflated = inside.score("subject"), before.score("subject")
    text = (
        f"{what} before the split would score {inflated:.2f}, against {fair:.2f} inside each fold: "
        f"an inflation of {inflated - fair:+.2f}."
    )
    return Finding(
        "selection", text, {"selection_before_split_score": inflated, "selection_inflation": inflated - fair}
    )


def _identity(method: Method, rows: Rows) -> list[Finding]:
    """Whose is the nearest window among all subjects' first halves, for each window of a second half?"""
    from sklearn.metrics import pairwise_distances_argmin

    places = np.arange(len(rows.label), dtype=float)[:, None]
    middle = group_means(rows.subject, places)[1][np.unique(rows.subject, return_inverse=True)[1]]
    later = (places > middle)[:, 0]
    if not later.any():
        return []
    known = rows.features.take(~later)
    asked = rows.features.take(np.flatnonzero(later)[:: 1 + later.sum() // IDENTITY_ROWS])
    steps, values, _, _ = fit_transformers(replace(method, selectors=()), known, by_window=True)
    scaled = asked.values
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


def _confounds(rows: Rows, candidates: Mapping[str, np.ndarray], seed: int) -> list[Finding]:
    findings = []
    for name, found in confounds(rows, candidates, seed).items():
        alarm = found.p <= ALARM_P
        meaning = (
            "The classes differ in it, so the classifier may be learning it instead of the condition."
            if alarm
            else "There is no clear sign that the classes differ in it."
        )
        text = (
            f"{name} alone predicts the label with an AUC of {found.auc:.2f} (p = {found.p:.2g}). {meaning}"
        )
        metrics = {f"confound/{name}": found.auc, f"confound_p/{name}": found.p}
        findings.append(Finding(f"confound/{name}", text, metrics, alarm))
    return findings


def _duplicates(twins: Sequence[tuple[str, str]]) -> Finding:
    text = "No recording is a copy of another."
    if twins:
        text = (
            f"Some recordings hold the same signal: {listed(' = '.join(pair) for pair in twins)}. "
            "Remove the copies."
        )
    return Finding("duplicates", text, {"duplicates": len(twins)}, alarm=bool(twins))
