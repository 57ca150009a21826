"""Is the classifier learning a confound? Both answers come from its out-of-fold predictions, with no new fit.

They follow the full and the partial confounder test of Spisak (GigaScience, 2022), with shuffles among
neighbours in place of his model of the confound.
"""

from dataclasses import dataclass

import numpy as np

from eegplat.audit.shuffling import SHUFFLES, Units, association_p, centred, ranked, shuffles, units_of
from eegplat.evaluation.crossval import Evaluation
from eegplat.statistics.classification import decided
from eegplat.statistics.intervals import VARIANCE_FACTOR, wilson
from eegplat.statistics.nanmeans import group_means

#: So many neighbours in a confound count as alike. In larger groups, it would still tell the classes apart.
NEIGHBOURS = 4


@dataclass(frozen=True)
class Matched:
    """Balanced accuracy among subjects who are alike in a confound, from `low` to `high` (95 %).

    `p` is one-sided, for shuffles of the labels among those alike, which keep the confound's link with
    the label. `subjects` had someone alike of another class; the others cannot count.
    """

    score: float
    low: float
    high: float
    p: float
    subjects: int


@dataclass(frozen=True, eq=False)
class Answers:
    """What the classifier said of each tested unit, as (units, classes), averaged over repeats.

    `recording` is that of each row of `units.of_row`.
    """

    units: Units
    recording: np.ndarray
    named: np.ndarray
    probability: np.ndarray

    def confound(self, by_recording: np.ndarray) -> np.ndarray:
        return self.units.means(by_recording[self.recording]).round(12)


def answers_of(evaluation: Evaluation) -> Answers:
    rows = evaluation.rows.without_values()
    at, predicted = (np.concatenate(part) for part in zip(*evaluation.votes(), strict=True))
    first, said = group_means(
        rows.vote[at], np.hstack([np.eye(predicted.shape[1])[decided(predicted)], predicted])
    )
    voters = rows.vote[at[first]]
    recordings = np.unique(rows.recording, return_index=True)[1]
    tested = rows.take(recordings[np.isin(rows.vote[recordings], voters)])
    units = units_of(tested)
    named, probability = np.hsplit(units.means(said[np.searchsorted(voters, tested.vote)]), 2)
    return Answers(units=units, recording=tested.recording, named=named, probability=probability)


def matched_score(answers: Answers, by_recording: np.ndarray, seed: int) -> Matched | None:
    """None if some class has nobody alike in another. `by_recording` is (recordings, columns)."""
    units, classes = answers.units, answers.named.shape[1]
    stratum = _strata(answers.confound(by_recording), units.pool)
    member = centred(np.eye(classes)[units.outcome], stratum)
    if not (sizes := np.sum(member**2, axis=0)).all():
        return None
    # For each class: how much more often it is named for its members than for those alike. Then the mean.
    share = member / (sizes * classes)
    gain = float(np.sum(share * answers.named))
    places = shuffles(stratum, SHUFFLES, np.random.default_rng([seed, 1 << 25]))
    null = sum(column[places] @ named for column, named in zip(share.T, answers.named.T, strict=True))
    # The predictions stay as they are, so the shuffles are widened for the reason given at VARIANCE_FACTOR.
    p = (1 + np.sum(null * np.sqrt(VARIANCE_FACTOR) >= gain - 1e-12)) / (1 + SHUFFLES)
    weight = np.bincount(units.person, share[np.arange(len(share)), units.outcome])
    score = float(np.clip((1 + (classes - 1) * gain) / classes, 0, 1))
    low, high = wilson(score, weight.sum() ** 2 / np.sum(weight**2) / VARIANCE_FACTOR)
    return Matched(score=score, low=low, high=high, p=float(p), subjects=int(np.sum(weight > 1e-12)))


def following_p(answers: Answers, by_recording: np.ndarray, seed: int) -> float:
    """Whether the probabilities follow the confound among subjects of one class."""
    confound, said = (
        centred(ranked(values), answers.units.outcome)
        for values in (answers.confound(by_recording), answers.probability.round(12))
    )
    return association_p(confound, said, answers.units.person, seed)


def _strata(values: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """Within each pool: the units of one category, or NEIGHBOURS in a number. Equal values stay together."""
    missing = np.isnan(values).any(axis=1)
    keys = np.column_stack([pool, missing, np.nan_to_num(values)])
    distinct, place, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    if values.shape[1] > 1:
        return place
    starts, filled = np.ones(len(sizes), bool), sizes[0]
    for at in range(1, len(sizes)):
        starts[at] = max(filled, sizes[at]) >= NEIGHBOURS or (distinct[at, :2] != distinct[at - 1, :2]).any()
        filled = sizes[at] + (0 if starts[at] else filled)
    return np.cumsum(starts)[place]
