"""How often labels that mean nothing score as well as the real ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.audit.finding import Finding
from eegplat.audit.units import shuffles, units_of
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.threshold import settled
from eegplat.notices import collecting
from eegplat.parallel import Workers


def shuffled_labels(rows: Rows, rng: np.random.Generator) -> np.ndarray:
    """A label that varies is shuffled over its subject's blocks. Others are exchanged, within `site`."""
    units = units_of(rows)
    return units.label[shuffles(units.pool, 1, rng)[0]][units.of_row]


def permutation_test(
    method: Method, evaluation: Evaluation, protocol: Protocol, permutations: int, workers: Workers
) -> tuple[float, list[float]]:
    """The p-value and the shuffles' scores. Each shuffle fits the protocol's first repeat anew."""
    method = settled(method, evaluation.rows, [fold.split for fold in evaluation.folds])
    work = partial(_shuffled_score, method, evaluation.rows, replace(protocol, repeats=1))
    null = workers.map(work, range(permutations), "Shuffling labels")
    # A shuffle whose score is undefined counts against the real labels.
    worse = int(np.sum(np.array(null) < evaluation.first_repeat().score("subject") - 1e-12))
    return (1 + permutations - worse) / (1 + permutations), null


def _shuffled_score(method: Method, rows: Rows, protocol: Protocol, number: int) -> float:
    labels = shuffled_labels(rows, np.random.default_rng([method.seed, 1 << 21, number]))
    with collecting():
        return cross_validate(method, replace(rows, label=labels), protocol).score("subject")


def permutation_findings(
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
