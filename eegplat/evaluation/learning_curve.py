"""The score as the number of training subjects grows."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.crossval import Evaluation, fit_fold
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import Split, Splitter
from eegplat.evaluation.tuning import settled
from eegplat.messages.notices import notice
from eegplat.parallel import Workers

SHARES = (0.2, 0.4, 0.6, 0.8, 1.0)
LEAST_IN_STRATUM = 3


def learning_curve(method: Method, rows: Rows, protocol: Splitter, workers: Workers) -> dict[int, float]:
    """The headline score by the mean number of training subjects, on the test sets of the first repeat."""
    splits = protocol.once().splits(rows, method.seed)
    method, curve = settled(method, rows, splits), {}
    for share in SHARES:
        smaller = [replace(split, train=_training_rows(rows, split, share, method.seed)) for split in splits]
        work = partial(fit_fold, method, rows, protocol.by_window)
        try:
            folds = workers.map(work, smaller, f"Learning curve, {share:.0%} of the subjects")
        except UserError as error:
            notice(
                f"The learning curve has no point at {share:.0%} of the subjects: {error}",
                code="learning_curve_gap",
                fields={"share": f"{share:.0%}"},
            )
            continue
        sizes = [len(np.unique(rows.subject[split.train])) for split in smaller]
        curve[round(float(np.mean(sizes)))] = Evaluation(rows, folds, protocol.holds_out_groups).score()
    return curve


def _training_rows(rows: Rows, split: Split, share: float, seed: int) -> np.ndarray:
    """This share of each stratum's training subjects. A larger share holds those of a smaller one."""
    turn = np.random.default_rng([seed, 1 << 22, split.step]).random(rows.person.max() + 1)
    chosen = []
    for code in np.unique(rows.stratum):
        persons = np.unique(rows.person[split.train & (rows.stratum == code)])
        chosen += list(
            persons[np.argsort(turn[persons])][: max(LEAST_IN_STRATUM, round(share * len(persons)))]
        )
    return split.train & np.isin(rows.person, chosen)
