"""Simulated subjects' rows with their metadata."""

import numpy as np
import pandas as pd


def metadata(count, first=0, **covariates):
    ids = [f"person{number:04}" for number in range(first, first + count)]
    return pd.DataFrame({"subject": ids, "recording": ids, "cohort": "", "event": "", **covariates})


def as_windows(means, about, seed=0):
    """Two, four or six noisy rows for each subject, whose mean is exactly hers. Also each row's subject."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(len(means)), rng.integers(1, 4, len(means)))
    noise, order = 3 * rng.normal(size=(len(subject), means.shape[1])), rng.permutation(2 * len(subject))
    subject = np.tile(subject, 2)[order]
    return (
        means[subject] + np.vstack([noise, -noise])[order],
        about.iloc[subject].reset_index(drop=True),
        subject,
    )


def by_subject(rows, subject):
    return pd.DataFrame(rows).groupby(subject).mean().to_numpy()
