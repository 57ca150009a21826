"""Giving every site the same mean and spread in each feature, by plain estimates or by ComBat's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

import eegplat
from eegplat_plugins.estimators.metadata import covariate, levels, subject_codes, subject_means

#: The fewest training subjects of a site. Two would always become the mean plus and minus one amount.
LEAST_SUBJECTS = 3
#: A spread below this fraction of a feature's size is rounding.
ROUNDING = 1e-10
_OPTION = "transform.harmonise"


@dataclass(frozen=True, eq=False)
class Moments:
    """For each feature in one site: the subjects who have it, their mean and their squared deviations."""

    count: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, means: np.ndarray) -> Self:
        count = np.sum(~np.isnan(means), axis=0)
        mean = np.nansum(means, axis=0) / np.maximum(count, 1)
        squares = np.nansum((means - mean) ** 2, axis=0)
        return cls(count, mean, np.where(squares > count * (ROUNDING * mean) ** 2, squares, 0))


def combat(count: np.ndarray, shift: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shrink one site's shift and variance in each standardised feature towards those of all features.

    These are the parametric empirical Bayes estimates of Johnson, Li and Rabinovic (2007). The shifts have a
    normal prior and the variances an inverse gamma prior, both matched to their moments over the features.
    """
    if len(shift) < 2:
        return shift, variance
    centre, spread = shift.mean(), shift.var(ddof=1)
    typical, scatter = variance.mean(), variance.var(ddof=1)
    shrunk = variance
    for _ in range(200):
        moved = (count * spread * shift + shrunk * centre) / (count * spread + shrunk)
        squares, before = (count - 1) * variance + count * (shift - moved) ** 2, shrunk
        # (squares / 2 + b) / (count / 2 + a - 1), with the prior's a and b multiplied through by `scatter`.
        shrunk = ((squares / 2 + typical) * scatter + typical**3) / ((count / 2 + 1) * scatter + typical**2)
        if np.allclose(shrunk, before, rtol=1e-10, atol=0):
            break
    return moved, shrunk


class Harmoniser(BaseEstimator):
    """Maps a row x of site s to (x - offsets_[s]) * gains_[s] + mean_.

    Every estimate is of subjects' means, so a subject counts once however many windows she has. `mean_` and
    `sd_` are the mean of all training subjects and their SD within sites. `sites_` names the sites.
    """

    def __init__(
        self, by: str = "cohort", method: str = "standardise", unseen: str = "refuse", min_subjects: int = 10
    ) -> None:
        self.by = by
        self.method = method
        self.unseen = unseen
        self.min_subjects = min_subjects

    def fit(self, X: ArrayLike, metadata: pd.DataFrame) -> Self:
        values, site, subject = np.asarray(X, float), self._sites(metadata), subject_codes(metadata)
        self.sites_ = np.unique(site).tolist()
        each = []
        for name in self.sites_:
            means = subject_means(values, subject, site == name)[1]
            if len(means) < LEAST_SUBJECTS:
                raise eegplat.UserError(
                    f"transform=harmonise needs {LEAST_SUBJECTS} training subjects of each {self.by}, and a "
                    f"fold has {len(means)} of {self.by} {name}. Leave out or merge the smallest ones, and "
                    f"check that {_OPTION}.by names a category such as the site."
                )
            each.append(Moments.of(means))
        count = np.maximum(sum(own.count for own in each), 1)
        self.mean_ = sum(own.count * own.mean for own in each) / count
        self.sd_ = np.sqrt(sum(own.squares for own in each) / count)
        self.offsets_, self.gains_ = map(np.array, zip(*map(self._correction, each), strict=True))
        return self

    def transform(self, X: ArrayLike, metadata: pd.DataFrame) -> np.ndarray:
        check_is_fitted(self)
        values, site = np.array(X, float), self._sites(metadata)
        for name in np.unique(site).tolist():
            own = site == name
            if name in self.sites_:
                offset, gain = self.offsets_[self.sites_.index(name)], self.gains_[self.sites_.index(name)]
            else:
                offset, gain = self._adapted(name, subject_means(values, subject_codes(metadata), own)[1])
            values[own] = (values[own] - offset) * gain + self.mean_
        return values

    def _correction(self, site: Moments) -> tuple[np.ndarray, np.ndarray]:
        """A site's offset and gain. A feature that does not vary there is only shifted."""
        offset, gain = np.where(site.count > 0, site.mean, self.mean_), np.ones(len(site.mean))
        varies = (site.squares > 0) & (self.sd_ > 0)
        count, mean, sd = site.count[varies], self.mean_[varies], self.sd_[varies]
        shift, variance = (site.mean[varies] - mean) / sd, site.squares[varies] / (count - 1) / sd**2
        if self.method == "combat":
            shift, variance = combat(count, shift, variance)
        offset[varies], gain[varies] = mean + shift * sd, variance**-0.5
        return offset, gain

    def _adapted(self, name: str, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correction of a new site, from the means of its own subjects. It is used once, and not kept."""
        unseen = f"Training saw no subject of {self.by} {name} (only of {', '.join(self.sites_[:8])})"
        if self.unseen == "refuse":
            raise _refusal(
                f"{unseen}, so transform=harmonise has no correction for it. With {_OPTION}.unseen=adapt, a "
                f"run estimates one from {self.min_subjects} or more of its unlabelled subjects.",
                "unseen_site",
                {f"{_OPTION}.unseen": "adapt"} if len(means) >= self.min_subjects else {},
            )
        if len(means) < self.min_subjects:
            raise _refusal(
                f"{unseen}. Adapting to it takes {_OPTION}.min_subjects={self.min_subjects} of its subjects "
                f"together: got {len(means)}. With fewer, their own differences would pass for the "
                f"{self.by}'s, and it can never be done for one person.",
                "too_few_to_adapt",
                {},
            )
        self.adapted_ = True
        eegplat.notice(
            f"Harmonising adapted to an unseen {self.by} from its unlabelled test subjects. The score holds "
            "only where such a group is at hand, and not for one new person",
            example=name,
            code="adapted",
        )
        return self._correction(Moments.of(means))

    def _sites(self, metadata: pd.DataFrame) -> np.ndarray:
        site = levels(covariate(metadata, self.by, f"{_OPTION}.by"))
        if self.by == "cohort" and not np.any(site != ""):
            raise _refusal(
                f"transform=harmonise goes by cohort, and this run pools no cohorts. Set {_OPTION}.by to the "
                "covariate that names the site or the device.",
                "nothing_to_harmonise",
                {f"{_OPTION}.by": "site"} if "site" in metadata else {},
            )
        if len(lacking := metadata["subject"][site == ""].unique()):
            raise eegplat.UserError(
                f"transform=harmonise needs every subject's {self.by}, and it is missing for "
                f"{', '.join(map(str, lacking[:8]))}{' and others' if len(lacking) > 8 else ''}."
            )
        return site


def _refusal(text: str, code: str, remedy: dict[str, object]) -> eegplat.UserError:
    return eegplat.UserError(eegplat.Problem(text, code=code, remedy=remedy))
