"""How much score the same folds lose when they answer otherwise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegplat.evaluation.crossval import Evaluation

LOST_METRICS = ("balanced_accuracy", "roc_auc")


def score_losses(
    evaluation: Evaluation, alternatives: Sequence[Sequence[np.ndarray]], seed: int
) -> list[dict[str, float]]:
    """For each alternative, which has each fold's probabilities: `<metric>_loss`, with `_low` and `_high`.

    The 95 % interval comes from resampling the subjects, with the same draws on both sides.
    """
    resampled, losses = evaluation.resampled(seed), []
    whole = {metric: evaluation.score("subject", metric) for metric in LOST_METRICS}
    for predicted in alternatives:
        folds = [replace(fold, predicted=own) for fold, own in zip(evaluation.folds, predicted, strict=True)]
        other, found = replace(evaluation, folds=folds), dict[str, float]()
        other_resampled = other.resampled(seed)
        for metric in LOST_METRICS:
            low, high = np.nanpercentile(resampled[metric] - other_resampled[metric], [2.5, 97.5])
            loss = whole[metric] - other.score("subject", metric)
            found |= {f"{metric}_loss": loss, f"{metric}_loss_low": low, f"{metric}_loss_high": high}
        losses.append(found)
    return losses
