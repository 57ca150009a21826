"""One simulated cohort each, for the share of its new people that a model calls unfamiliar."""

import numpy as np

from eegplat.prediction.familiarity import Traits, fit_profile, reasons

FRESH_SUBJECTS = 200


def false_flags(seed, subjects, tails=30, recordings=1):
    """Two blocks of correlated features and an amplitude. People's sizes follow Student's t with `tails`."""
    rng = np.random.default_rng(seed)
    loadings = {"spectrum": rng.normal(size=(5, 100)), "covariance": rng.normal(size=(8, 300))}

    def people(count, each):
        person = np.repeat(np.arange(count), each)
        size = np.sqrt(tails / rng.chisquare(tails, (count, 1)))
        blocks = {
            name: (
                size * (rng.normal(size=(count, len(own))) @ own + rng.normal(size=(count, own.shape[1])))
            )[person]
            + rng.normal(size=(len(person), own.shape[1])) / 2
            for name, own in loadings.items()
        }
        amplitude = np.exp(0.3 * rng.standard_t(tails, count))[person]
        return Traits(blocks, amplitude, np.zeros(len(person)), rng.integers(10, 20, len(person)), person)

    return np.mean(
        [
            bool(found)
            for found in reasons(fit_profile(people(subjects, recordings)), people(FRESH_SUBJECTS, 1))
        ]
    )
