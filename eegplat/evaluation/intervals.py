"""A 95 % interval for a cross-validated score, over subjects."""

import numpy as np

RESAMPLES = 500
#: Resampling the predictions leaves out that each subject also trained the others' models. That dependence
#: adds variance; this factor for it was set on simulated cohorts (docs/evaluation.md).
VARIANCE_FACTOR = 1.5
Z = 1.959964


def bootstrap_counts(person: np.ndarray, label: np.ndarray, labels_vary: bool, seed: int) -> np.ndarray:
    """How often each resample draws each person: (resamples, persons).

    Classes keep their sizes, unless labels vary within a person.
    """
    rng = np.random.default_rng([seed, 1 << 20])
    persons, first = np.unique(person, return_index=True)
    strata = np.zeros(len(persons), int) if labels_vary else label[first]
    counts = np.zeros((RESAMPLES, persons.max() + 1))
    for stratum in np.unique(strata):
        members = persons[strata == stratum]
        counts[:, members] = rng.multinomial(len(members), np.full(len(members), 1 / len(members)), RESAMPLES)
    return counts


def interval(score: float, resampled: np.ndarray, subjects: int, votes: int) -> tuple[float, float]:
    """Wilson's interval, for the number of independent trials that would vary as the resamples do.

    A perfect score does not vary; it counts one trial for each of the `subjects` behind it. Resamples of
    very small classes vary too little, so no vote counts for more than two trials.
    """
    variance = float(np.nanvar(resampled)) if np.isfinite(resampled).any() else 0.0
    trials = (score * (1 - score) / variance if variance > 1e-12 else subjects) or subjects
    k = Z**2 * VARIANCE_FACTOR / min(trials, 2 * votes)
    half = np.sqrt(k * score * (1 - score) + k**2 / 4)
    return max(0.0, (score + k / 2 - half) / (1 + k)), min(1.0, (score + k / 2 + half) / (1 + k))
