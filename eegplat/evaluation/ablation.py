"""The drop in score when part of the input is replaced, with a bootstrap interval."""

from collections.abc import Sequence

import numpy as np

from eegplat.evaluation.crossval import Evaluation


def score_losses(
    evaluation: Evaluation, alternatives: Sequence[Sequence[np.ndarray]], seed: int
) -> list[dict[str, float]]:
    """Compute `<metric>_loss`, with `_low` and `_high`, for each alternative set of the folds' predictions.

    The 95 % interval comes from resampling the subjects, with the same draws on both sides.
    """
    resampled, losses = evaluation.resampled(seed), []
    whole = {metric: evaluation.score("subject", metric) for metric in evaluation.rows.target.deciding}
    for alternative in alternatives:
        other = evaluation.with_predictions(alternative).with_baseline()
        other_resampled, found = other.resampled(seed), dict[str, float]()
        for metric, score in whole.items():
            low, high = np.nanpercentile(resampled[metric] - other_resampled[metric], [2.5, 97.5])
            loss = score - other.score("subject", metric)
            found |= {f"{metric}_loss": loss, f"{metric}_loss_low": low, f"{metric}_loss_high": high}
        losses.append(found)
    return losses
