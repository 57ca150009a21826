"""The matrix of `protocol=across_cohorts`: how a model of each cohort scores on each other one."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.crossval import Evaluation, Fold, fit_fold
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import AcrossCohorts, Split, Splitter
from eegplat.evaluation.tuning import settled
from eegplat.messages.notices import notice
from eegplat.parallel import Workers

#: Stands for all the other cohorts together.
OTHERS = "others"


def transfer_scores(
    method: Method, evaluation: Evaluation, protocol: Splitter, workers: Workers
) -> dict[str, float]:
    """Compute `transfer/<train>/<test>/<metric>` for every pair. Other protocols have no such scores.

    A cohort that cannot be scored, such as one of controls alone, has no row and no column.
    """
    if not isinstance(protocol, AcrossCohorts):
        return {}
    rows, seed, found = evaluation.rows, method.seed, dict[str, float]()
    masks = {rows.metadata.groups[code]: rows.group == code for code in evaluation.scored_groups}
    for name, own in masks.items():
        found |= evaluation.among(own).estimates(seed, f"transfer/{OTHERS}/{name}/")
        fit = partial(_evaluated, method, rows, workers, f"Training on {name}")
        home = _at_home(rows, own, name, protocol.at_home, seed)
        found |= fit(home).estimates(seed, f"transfer/{name}/{name}/") if home else {}
        # Without the people who are in both cohorts. With two cohorts, "the others" is this one.
        away = ~np.isin(rows.person, rows.person[own]) & np.any(list(masks.values()), axis=0)
        elsewhere = evaluation if len(evaluation.folds) == 2 else fit([Split(0, 0, 0, own, away)])
        for other, tested in masks.items():
            if other != name and (part := elsewhere.among(tested)).folds:
                found |= part.estimates(seed, f"transfer/{name}/{other}/")
    return found


def _at_home(rows: Rows, own: np.ndarray, name: str, protocol: Splitter, seed: int) -> list[Split]:
    """The splits that the cohort would have alone, as masks of all the rows."""
    alone = rows.without_values().take(own)
    if problem := next(protocol.problems(alone), None):
        notice(f"The cohort {name} has no score at home. {problem}", code=f"no_score_at_home/{name}")
        return []

    def spread(mask: np.ndarray) -> np.ndarray:
        return np.isin(np.arange(len(rows)), np.flatnonzero(own)[mask])

    return [replace(s, train=spread(s.train), test=spread(s.test)) for s in protocol.splits(alone, seed)]


def _evaluated(method: Method, rows: Rows, workers: Workers, title: str, splits: list[Split]) -> Evaluation:
    folds: list[Fold] = []
    try:
        if all(split.test.any() for split in splits):
            folds = workers.map(partial(fit_fold, settled(method, rows, splits), rows, False), splits, title)
    except UserError as error:
        raise UserError(f"{title} alone: {error}") from error
    return Evaluation(rows, folds)
