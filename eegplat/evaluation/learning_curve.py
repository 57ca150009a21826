"""The score as the number of training subjects grows."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.crossval import Evaluation, Fold, fit_fold
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.protocols import Protocol, Split
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.threshold import settled
from eegplat.notices import notice
from eegplat.parallel import Workers

SHARES = (0.2, 0.4, 0.6, 0.8, 1.0)
LEAST_IN_CLASS = 3


def learning_curve(method: Method, rows: Rows, protocol: Protocol, workers: Workers) -> dict[int, float]:
    """Balanced accuracy by the mean number of training subjects, on the test sets of the first repeat."""
    splits = replace(protocol, repeats=1).splits(rows, method.seed)
    method, curve = settled(method, rows, splits), {}
    for share in SHARES:
        work = partial(_fit_share, method, rows, protocol.by_window, share)
        try:
            folds = workers.map(work, splits, f"Learning curve, {share:.0%} of the subjects")
        except UserError as error:
            notice(f"The learning curve has no point at {share:.0%} of the subjects: {error}")
            continue
        sizes = [len(np.unique(rows.subject[_training_rows(rows, s, share, method.seed)])) for s in splits]
        curve[round(float(np.mean(sizes)))] = Evaluation(rows, folds, protocol.by_site).score("subject")
    return curve


def _fit_share(method: Method, rows: Rows, by_window: bool, share: float, split: Split) -> Fold:
    return fit_fold(method, rows, by_window, split, _training_rows(rows, split, share, method.seed))


def _training_rows(rows: Rows, split: Split, share: float, seed: int) -> np.ndarray:
    """This share of each class's training subjects. A larger share holds those of a smaller one."""
    turn = np.random.default_rng([seed, 1 << 22, split.step]).random(rows.person.max() + 1)
    chosen = []
    for code in range(len(rows.classes)):
        persons = np.unique(rows.person[~split.test & (rows.label == code)])
        chosen += list(persons[np.argsort(turn[persons])][: max(LEAST_IN_CLASS, round(share * len(persons)))])
    return ~split.test & np.isin(rows.person, chosen)
