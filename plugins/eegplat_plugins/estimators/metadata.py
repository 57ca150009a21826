"""What the transforms share: reading the rows' metadata, and averaging rows by subject."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

import eegplat

#: The columns of the metadata that are no covariates.
_OWN = ("subject", "recording", "cohort", "event")


def covariate(metadata: pd.DataFrame, name: str, option: str) -> pd.Series:
    """The column that a transform's `option` names."""
    if name not in metadata:
        known = ", ".join(column for column in metadata if column not in _OWN) or "none"
        raise eegplat.UserError(
            f"{option} names the covariate {name}, which the cohort lacks. Its covariates are: {known}."
        )
    return metadata[name]


def levels(column: pd.Series) -> np.ndarray:
    """Each value as text, so that the site 1.0 is the site "1". A missing value is the empty text."""
    codes, values = pd.factorize(column)
    return np.array([*(v if isinstance(v, str) else f"{v:.12g}" for v in values), ""])[codes]


def subject_codes(metadata: pd.DataFrame) -> np.ndarray:
    """Each row's subject as 0, 1, ... A fitted transform keeps neither these nor the ids."""
    return pd.factorize(metadata["subject"], sort=True)[0]


def subject_means(values: np.ndarray, subject: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The subjects of the `used` rows, and the mean of each one's used rows. NaN is skipped."""
    at = np.flatnonzero(used)
    subjects, place, sizes = np.unique(subject[at], return_inverse=True, return_counts=True)
    summing = csr_array((np.ones(len(at)), (place, at)), shape=(len(subjects), len(values)))
    means = summing @ values / sizes[:, None]
    if (gaps := np.isnan(means).any(axis=0)).any():
        known = ~np.isnan(values[:, gaps])
        with np.errstate(invalid="ignore"):
            means[:, gaps] = summing @ np.where(known, values[:, gaps], 0) / (summing @ known)
    return subjects, means
