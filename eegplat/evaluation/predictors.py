"""The option `predictors`: a linear model of covariates, stacked with the prediction from the EEG."""

import warnings
from typing import Any

import numpy as np

from eegplat.evaluation.rows import Rows
from eegplat.statistics.nanmeans import group_means

#: The name of the block of predictors, and of their step in a pipeline.
STEP = "predictors"


def fit_stack(rows: Rows, held_out: np.ndarray, weights: np.ndarray) -> Any:
    """Fit the predictors alone and with the EEG, on the training votes.

    Args:
        rows: The training rows.
        held_out: Each row's prediction from the EEG, by a model of the other inner folds.
        weights: How much each row counts.
    """
    from eegplat.evaluation.estimators import StackedLearner

    first, predicted = group_means(rows.vote, held_out)
    values, outcome = _predictors(rows), rows.outcome[first]
    weights = np.bincount(np.unique(rows.vote, return_inverse=True)[1], weights)
    weights = weights / weights.mean()
    with warnings.catch_warnings(action="ignore"):  # a column may be missing throughout
        centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    # Scaled like a number, a rare category would escape the penalty.
    is_category = np.all(np.isnan(values) | (values == 0) | (values == 1), axis=0)
    scale = np.where(scale > 1e-12, np.where(is_category, 0.5, scale), np.inf)
    standard = np.nan_to_num((values - centre) / scale)
    alone, joint = (rows.target.fit_stack(standard, eeg, outcome, weights) for eeg in (None, predicted))
    return StackedLearner(centre, scale, alone, joint)


def stacked_predictions(stack: Any, rows: Rows, from_eeg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Predict from the predictors with the EEG, and from them alone. Each row gets its vote's prediction."""
    vote, predicted = np.unique(rows.vote, return_inverse=True)[1], group_means(rows.vote, from_eeg)[1]
    standard = np.nan_to_num((_predictors(rows) - stack.centre) / stack.scale)
    joint, alone = (rows.target.apply_stack(own, standard, predicted) for own in (stack.joint, stack.alone))
    return joint[vote], alone[vote]


def _predictors(rows: Rows) -> np.ndarray:
    """Each vote's predictors, and for each covariate whether it is missing, which may itself be telling."""
    block = rows.blocks[STEP]
    values = group_means(rows.vote, block.values[rows.recording])[1]
    starts = np.unique([name.split("/")[1] for name in block.columns], return_index=True)[1]
    return np.hstack([values, np.isnan(values[:, starts])])
