"""95 % intervals for cross-validated scores."""

from collections.abc import Sequence

import numpy as np

RESAMPLES = 500
#: Resampling the predictions leaves out that each subject also trained the others' models. That dependence
#: adds variance; this factor for it was set on simulated cohorts (docs/statistics.md).
VARIANCE_FACTOR = 1.5
Z = 1.959964
#: See `difference_interval`. It too was set on simulated cohorts.
AGREEMENT = 0.5


def bootstrap_counts(person: np.ndarray, stratum: np.ndarray, strata_vary: bool, seed: int) -> np.ndarray:
    """How often each resample draws each person: (resamples, persons).

    Each `stratum`, such as a class, keeps its size, unless a person may be in several.
    """
    rng = np.random.default_rng([seed, 1 << 20])
    persons, first = np.unique(person, return_index=True)
    strata = np.zeros(len(persons), int) if strata_vary else stratum[first]
    counts = np.zeros((RESAMPLES, persons.max() + 1))
    for code in np.unique(strata):
        members = persons[strata == code]
        counts[:, members] = rng.multinomial(len(members), np.full(len(members), 1 / len(members)), RESAMPLES)
    return counts


def interval(score: float, resampled: np.ndarray, subjects: int, votes: int) -> tuple[float, float]:
    """Wilson's interval, for the number of independent trials that would vary as the resamples do."""
    return wilson(score, _trials(score, resampled, subjects, votes) / VARIANCE_FACTOR)


def new_site_interval(
    by_site: Sequence[float], resampled: np.ndarray, subjects: int, votes: int
) -> tuple[float, float]:
    """For the true score at one more site, from the scores of two sites or more. `resampled` is their mean.

    It adds how much the sites differ to the uncertainty of their mean. Part of their spread is only the luck
    of their subjects, but few sites cannot tell how large a part. So half of that luck is taken off, the
    spread counts as no less than the luck, and Student's t takes the place of the normal quantile.
    """
    from scipy.special import stdtrit

    count, score = len(by_site), float(np.mean(by_site))
    trials = _trials(score, resampled, subjects, votes)
    spread = np.var(by_site, ddof=1) / max(score * (1 - score), 1e-12)
    luck, quantile = count / trials, stdtrit(count, 0.975)
    variance = 1 / trials + (max(spread, luck) - luck / 2) * (1 + 1 / count)
    low, high = wilson(score, 1 / variance, quantile)
    # Wilson's leans towards 0.5, since luck varies less near 0 and 1. Sites need not, so both sides are kept.
    half = float(quantile * np.sqrt(variance * score * (1 - score)))
    return max(0.0, min(low, score - half)), min(1.0, max(high, score + half))


def difference_interval(
    difference: float, first: np.ndarray, second: np.ndarray, subjects: int
) -> tuple[float, float]:
    """For the difference between two scores of the same subjects, from their values under the same resamples.

    Two models that happen to agree on these subjects need not agree on others, so the variance of the
    difference is raised by that of one score, over the number of subjects, times AGREEMENT.
    """
    from scipy.special import stdtrit

    variance = VARIANCE_FACTOR * np.nanvar(first - second) + AGREEMENT * np.nanvar(second) / subjects
    half = float(stdtrit(max(subjects - 1, 1), 0.975) * np.sqrt(variance))
    return difference - half, difference + half


def auc_interval(auc: float, first: int, second: int) -> tuple[float, float]:
    """For groups of these sizes: the AUCs within Z standard errors of this one (Newcombe, 2006)."""
    true = np.linspace(0, 1, 2001)
    pairs = ((first + second) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
    variance = VARIANCE_FACTOR * true * (1 - true) * (1 + pairs) / (first * second)
    inside = np.append(true[(true - auc) ** 2 <= Z**2 * variance], auc)
    return float(inside.min()), float(inside.max())


def wilson(share: float, trials: float, quantile: float = Z) -> tuple[float, float]:
    k = quantile**2 / trials
    half = np.sqrt(max(0.0, k * share * (1 - share)) + k**2 / 4)
    return max(0.0, float((share + k / 2 - half) / (1 + k))), min(
        1.0, float((share + k / 2 + half) / (1 + k))
    )


def _trials(score: float, resampled: np.ndarray, subjects: int, votes: int) -> float:
    """A perfect score does not vary; it counts one trial for each of the `subjects` behind it.

    Resamples of very small classes vary too little, so no vote counts for more than two trials.
    """
    variance = float(np.nanvar(resampled)) if np.isfinite(resampled).any() else 0.0
    return min((score * (1 - score) / variance if variance > 1e-12 else subjects) or subjects, 2 * votes)
