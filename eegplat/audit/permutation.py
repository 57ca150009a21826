"""How often labels that mean nothing score as well as the real ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.audit.shuffling import shuffles, units_of
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import Splitter
from eegplat.evaluation.tuning import settled
from eegplat.messages.notices import collecting
from eegplat.parallel import Workers


def shuffled_labels(rows: Rows, rng: np.random.Generator) -> np.ndarray:
    """A label that varies is shuffled over its subject's blocks. Others are exchanged, within their group."""
    if rows.metadata.outcome_varies and not rows.target.uses_labels:
        return _exchanged_visits(rows, rng)
    units = units_of(rows)
    return units.outcome[shuffles(units.pool, 1, rng)[0]][units.of_row]


def _exchanged_visits(rows: Rows, rng: np.random.Generator) -> np.ndarray:
    """Subjects with equally many visits exchange their series of outcomes, each in a random order.

    A number differs mostly between people, so shuffling within each person would leave its link intact.
    """
    _, first, vote = np.unique(rows.vote, return_index=True, return_inverse=True)
    _, start, subject, visits = np.unique_all(rows.subject[first])
    partner = shuffles(rows.group[first][start] * (visits.max() + 1) + visits, 1, rng)[0]
    outcome = np.empty(len(first))
    giving = np.lexsort([rng.random(len(first)), subject])
    outcome[np.argsort(partner[subject], kind="stable")] = rows.outcome[first][giving]
    return outcome[vote]


def permutation_test(
    method: Method, evaluation: Evaluation, protocol: Splitter, permutations: int, workers: Workers
) -> tuple[float, list[float]]:
    """The p-value and the shuffles' scores. Each shuffle fits the protocol's first repeat anew."""
    method = settled(method, evaluation.rows, [fold.split for fold in evaluation.folds])
    work = partial(_shuffled_score, method, evaluation.rows, protocol.once())
    null = workers.map(work, range(permutations), "Shuffling labels")
    # A shuffle whose score is undefined counts against the real labels.
    worse = int(np.sum(np.array(null) < evaluation.first_repeat().score() - 1e-12))
    return (1 + permutations - worse) / (1 + permutations), null


def _shuffled_score(method: Method, rows: Rows, protocol: Splitter, number: int) -> float:
    labels = shuffled_labels(rows, np.random.default_rng([method.seed, 1 << 21, number]))
    with collecting():
        return cross_validate(method, replace(rows, outcome=labels), protocol).score()


def permutation_findings(run: AuditedRun) -> list[Finding]:
    if not (count := run.permutations):
        return []
    p, null = permutation_test(run.method, run.evaluation, run.splitter, count, run.workers)
    typical = float(np.nanmean(null))
    verdict = "The score is unlikely to be luck." if p <= 0.05 else "The score cannot be told from chance."
    if 1 / (1 + count) > 0.05:
        verdict = "That is too few shuffles to tell the score from chance."
    text = (
        f"With the labels shuffled {count} times, the pipeline scored {typical:.2f} on average; "
        f"p = {p:.3f}. {verdict}"
    )
    return [Finding("permutation", text, {"permutation_p": p, "permutation_mean": typical})]
