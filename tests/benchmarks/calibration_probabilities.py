"""How often the intervals of the calibration statistics, and of a subgroup's score, hold the truth.

The truth is the value that the five fold models reach on many new simulated people.
"""

import numpy as np
from scipy.special import expit

from eegplat.statistics import classification, intervals, probabilities

COHORTS, FEATURES, FOLDS, NEW_PEOPLE = 400, 5, 5, 2000
#: Patients, controls, and the distance between the classes in SDs.
DESIGNS = {
    "20 + 20, a clear effect": (20, 20, 1.5),
    "50 + 50, a clear effect": (50, 50, 1.5),
    "15 + 135, a clear effect": (15, 135, 1.5),
    "50 + 50, a weak effect": (50, 50, 0.5),
    "30 + 30, no effect": (30, 30, 0.0),
}
STATISTICS = (probabilities.brier_score, probabilities.calibration_slope, probabilities.calibration_intercept)


def people(rng, patients, controls, distance):
    hit = np.arange(patients + controls) < patients
    values = rng.normal(size=(len(hit), FEATURES)) + distance / FEATURES**0.5 * (hit[:, None] - 0.5)
    return np.column_stack([values, np.ones(len(hit))]), hit


def equal_classes(hit):
    return np.where(hit, 0.5 / hit.mean(), 0.5 / (1 - hit.mean()))


def ridge_logistic(values, hit):
    slopes, weights, penalty = np.zeros(FEATURES + 1), equal_classes(hit), np.diag([1.0] * FEATURES + [0])
    for _ in range(8):
        fitted = expit(values @ slopes)
        curvature = values.T * (weights * fitted * (1 - fitted)) @ values + penalty
        slopes += np.linalg.solve(curvature, values.T @ (weights * (hit - fitted)) - penalty @ slopes)
    return slopes


def subgroup_interval(hit, predicted, seed):
    """Of the balanced accuracy, as `Evaluation.estimates` gives it."""
    label, both = hit.astype(int), np.column_stack([1 - predicted, predicted])
    counts = intervals.bootstrap_counts(np.arange(len(hit)), label, False, seed)
    [score], resampled = (
        classification.scores(label, both, "ab", 1, own)["balanced_accuracy"] for own in (None, counts)
    )
    return intervals.interval(score, resampled, len(hit), len(hit))


def covered(design, seed):
    rng = np.random.default_rng(seed)
    (values, hit), (new, new_hit) = (
        people(rng, *design),
        people(rng, NEW_PEOPLE // 2, NEW_PEOPLE // 2, design[2]),
    )
    fold = np.arange(len(hit)) % FOLDS
    models = np.array([ridge_logistic(values[fold != k], hit[fold != k]) for k in range(FOLDS)])
    held_out, later = (
        expit(np.sum(own * models[np.arange(len(own)) % FOLDS], axis=1)) for own in (values, new)
    )
    samples = [
        (own, p, equal_classes(own), np.arange(len(own))) for own, p in ((hit, held_out), (new_hit, later))
    ]
    found = [(statistic(*samples[0]).interval, statistic(*samples[1]).value) for statistic in STATISTICS]
    found.append((subgroup_interval(hit[::2], held_out[::2], seed), np.mean((later > 0.5) == new_hit)))
    return [np.nan if np.isnan(low) else low <= truth <= high for (low, high), truth in found]


def main():
    print(
        "| Patients + controls | Brier score | Slope | Intercept | Balanced accuracy in a subgroup of half "
        "the cohort |"
    )
    print("|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        shares = np.nanmean([covered(design, seed) for seed in range(COHORTS)], axis=0)
        print(f"| {name} | {' | '.join(f'{100 * share:.0f} %' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
