"""Each feature as a z-score against training controls with the same covariates.

The norm is a linear model of the controls' means. A new person's residual, divided by its standard error of
prediction, follows Student's t. It is scaled to an SD of 1, by a factor and not by quantiles, so that the
mean of her windows' z-scores is her own.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

import eegplat
from eegplat_plugins.estimators.metadata import covariate, levels, subject_codes, subject_means
from eegplat_plugins.estimators.threads import one_thread

#: The fewest controls beyond the number of a norm's terms. With fewer, a z-score has no stable SD.
LEAST_FREEDOM = 5
#: The fewest controls with one value of a category, such as one sex.
LEAST_IN_LEVEL = 2
#: From this many controls on, a numeric covariate also gets a quadratic term by default.
CURVED_FROM = 40
#: A spread below this fraction of a feature's size is rounding.
ROUNDING = 1e-10
_OPTION = "transform.normative"

#: For each feature: `coef` (features, terms), `squares` and `freedom` of the residuals, and `pattern`, which
#: picks its `inverse` (patterns, terms, terms) of D'D. Features that the same controls lack share a pattern.
Norm = dict[str, np.ndarray]


def fit_norm(design: np.ndarray, means: np.ndarray) -> Norm:
    """Regress each column of `means` (controls, features) on the `design` (controls, terms), skipping NaN."""
    known = ~np.isnan(means)
    patterns, pattern = np.unique(known.T, axis=0, return_inverse=True) if not known.all() else _one(known)
    products = np.einsum("pn,nk,nl->pkl", patterns, design, design)
    inverse = np.linalg.pinv(products, rtol=1e-10, hermitian=True)
    terms = np.einsum("pkl,plk->p", inverse, products).round()
    coef = np.einsum("fkl,lf->fk", inverse[pattern], design.T @ np.where(known, means, 0))
    squares = np.nansum((means - design @ coef.T) ** 2, axis=0)
    squares[squares <= ROUNDING**2 * np.nansum(means**2, axis=0)] = np.nan
    freedom = (patterns.sum(axis=1) - terms)[pattern]
    freedom[freedom < LEAST_FREEDOM] = np.nan
    return {"coef": coef, "squares": squares, "freedom": freedom, "pattern": pattern, "inverse": inverse}


def z_scores(norm: Norm, design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The z-scores of rows whose subjects were not among the norm's controls."""
    distinct, place = np.unique(design, axis=0, return_inverse=True)
    error = _standard_error(norm["squares"], norm["freedom"], _form(norm, distinct, distinct))
    scores = values - (distinct @ norm["coef"].T)[place]
    scores /= error[place]
    return scores


def left_out_z_scores(
    norm: Norm, own_design: np.ndarray, own_mean: np.ndarray, design: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The z-scores of one control's rows, against the norm as it would be without her mean row."""
    counted, own = ~np.isnan(own_mean), own_design[None]
    rest = 1 - counted * _form(norm, own, own)[0]
    rest[rest < 1e-6] = np.nan  # she alone decided a term
    residual = np.where(counted, own_mean - norm["coef"] @ own_design, 0)
    shared = counted * _form(norm, design, np.broadcast_to(own, design.shape))
    squares = norm["squares"] - residual**2 / rest
    squares[squares <= ROUNDING * norm["squares"]] = np.nan
    error = _standard_error(
        squares, norm["freedom"] - counted, _form(norm, design, design) + shared**2 / rest
    )
    return (values - design @ norm["coef"].T + shared * residual / rest) / error


def _one(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.ones((1, len(known)), bool), np.zeros(known.shape[1], int)


def _form(norm: Norm, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left[r] (D'D)^-1 right[r], as (rows, features), or as one column if all features share it."""
    each = np.einsum("rk,pkl,rl->rp", left, norm["inverse"], right)
    return each if each.shape[1] == 1 else each[:, norm["pattern"]]


def _standard_error(squares: np.ndarray, freedom: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Student's t has the variance freedom / (freedom - 2), hence the 2."""
    return np.sqrt(squares / (freedom - 2) * (1 + leverage))


class NormativeModel(BaseEstimator):
    """Z-scores against the controls of the same `covariates`, or against all where those are unknown.

    `ranges_` holds the least and greatest value of each numeric covariate among the controls, and `levels_`
    the values of each category. `matched_` is the norm with the covariates, and `overall_` the one without.
    """

    def __init__(
        self,
        covariates: Sequence[str] = ("age", "sex"),
        reference: str | None = None,
        degree: int | None = None,
    ) -> None:
        self.covariates = covariates
        self.reference = reference
        self.degree = degree

    def fit(self, X: ArrayLike, metadata: pd.DataFrame, y: ArrayLike, negative: str | None = None) -> Self:
        self.fit_transform(X, metadata, y, negative)
        return self

    def fit_transform(
        self, X: ArrayLike, metadata: pd.DataFrame, y: ArrayLike, negative: str | None = None
    ) -> np.ndarray:
        """Fit the norms, and score each control against the others alone.

        Scored against a norm that held them, the controls would lie closer to it than new people do, and a
        learner would take any deviation for a sign of the disorder.
        """
        values, subject = np.asarray(X, float), subject_codes(metadata)
        control = self._controls(np.asarray(y).astype(str), negative)
        self._learn_covariates(metadata[control])
        design = self._design(metadata)
        described = ~np.isnan(design).any(axis=1)
        self.n_controls_ = len(np.unique(subject[control & described]))
        if self.n_controls_ < (needed := design.shape[1] + LEAST_FREEDOM):
            having = f" with a known {' and '.join(self.covariates)}" if self.covariates else ""
            raise eegplat.UserError(
                f"transform=normative needs {needed} training subjects of the class "
                f"{self.reference_}{having}, and a fold has {self.n_controls_}. Use more folds, or fewer "
                f"{_OPTION}.covariates."
            )
        with one_thread():
            self.matched_, scores = _fitted(values, design, subject, control & described)
            self.overall_, overall = _fitted(values, design[:, :1], subject, control, np.isnan(scores).any())
        self._tell(metadata, described)
        return np.where(np.isnan(scores), overall, scores)

    def transform(self, X: ArrayLike, metadata: pd.DataFrame) -> np.ndarray:
        check_is_fitted(self)
        values, design = np.asarray(X, float), self._design(metadata)
        self._tell(metadata, ~np.isnan(design).any(axis=1))
        with one_thread():
            scores = z_scores(self.matched_, design, values)
            if (unmatched := np.isnan(scores)).any():
                scores[unmatched] = z_scores(self.overall_, design[:, :1], values)[unmatched]
        return scores

    def _controls(self, labels: np.ndarray, negative: str | None) -> np.ndarray:
        reference, classes = self.reference or negative, np.unique(labels).tolist()
        if reference not in classes:
            cause = (
                f"no training subject is of the class {reference}"
                if reference
                else "cannot tell which they are"
            )
            raise eegplat.UserError(
                f"transform=normative needs controls, and {cause}. Set {_OPTION}.reference to one of: "
                f"{', '.join(classes)}."
            )
        self.reference_ = reference
        return labels == reference

    def _learn_covariates(self, controls: pd.DataFrame) -> None:
        self.degree_ = self.degree or (2 if controls["subject"].nunique() >= CURVED_FROM else 1)
        self.ranges_: dict[str, list[float]] = {}
        self.levels_: dict[str, list[str]] = {}
        for name in self.covariates:
            column = covariate(controls, name, f"{_OPTION}.covariates")
            if column.isna().all():
                raise eegplat.UserError(
                    f"transform=normative needs the {name} of the controls, and none in a training fold has "
                    "one."
                )
            # Two numbers are codes, as they often are for sex, and so are the numbers of sites.
            is_text = any(isinstance(value, str) for value in column.unique())
            if is_text or name == "site" or column.nunique() <= 2:
                sizes = controls["subject"].groupby(levels(column)).nunique()
                self.levels_[name] = [str(v) for v, size in sizes.items() if v and size >= LEAST_IN_LEVEL]
            else:
                self.ranges_[name] = [float(column.min()), float(column.max())]

    def _design(self, metadata: pd.DataFrame) -> np.ndarray:
        """(rows, terms), the intercept first. A row holds NaN if the controls do not cover its covariates."""
        terms = [np.ones(len(metadata))]
        for name in self.ranges_:
            terms += [self._position(metadata, name) ** power for power in range(1, self.degree_ + 1)]
        covered = np.ones(len(metadata), bool)
        for name, known in self.levels_.items():
            own = levels(covariate(metadata, name, f"{_OPTION}.covariates"))
            terms += [own == level for level in known[1:]]
            covered &= np.isin(own, known)
        if len(terms) == 1 and self.covariates:  # the first column must stay whole, for the overall norm
            terms.append(np.zeros(len(metadata)))
        design = np.column_stack(terms).astype(float)
        design[~covered, 1:] = np.nan
        return design

    def _position(self, metadata: pd.DataFrame, name: str) -> np.ndarray:
        """A numeric covariate, from -1 to 1 over the controls' range."""
        column, (low, high) = covariate(metadata, name, f"{_OPTION}.covariates"), self.ranges_[name]
        numbers = pd.to_numeric(column, errors="coerce")
        if len(texts := column[numbers.isna() & column.notna()]):
            raise eegplat.UserError(f"The covariate {name} must be a number: got '{texts.iloc[0]}'.")
        return (2 * numbers.to_numpy(float) - low - high) / (high - low)

    def _tell(self, metadata: pd.DataFrame, described: np.ndarray) -> None:
        if not described.all():
            eegplat.notice(
                "Some subjects' z-scores are against all controls, because their "
                f"{' or '.join(self.covariates)} is missing, or is a category that fewer than "
                f"{LEAST_IN_LEVEL} training controls share",
                example=metadata["subject"][~described].iloc[0] or None,
                code="unmatched_to_controls",
            )
        for name in self.ranges_:
            if (beyond := np.abs(self._position(metadata, name)) > 2).any():
                eegplat.notice(
                    f"Some subjects' {name} lies far outside the range of the training controls, so their "
                    "norm is extrapolated and their z-scores are unreliable",
                    example=metadata["subject"][beyond].iloc[0] or None,
                    code="beyond_the_controls",
                    fields={"covariate": name},
                )


def _fitted(
    values: np.ndarray, design: np.ndarray, subject: np.ndarray, control: np.ndarray, scored: bool = True
) -> tuple[Norm, np.ndarray]:
    """The norm of the `control` rows and, if `scored`, every row's z-scores without its own subject."""
    controls, means = subject_means(values, subject, control)
    designs = subject_means(design, subject, control)[1]
    norm = fit_norm(designs, means)
    if not scored:
        return norm, np.array(np.nan)
    scores, order = z_scores(norm, design, values), np.argsort(subject, kind="stable")
    rows_of = np.split(order, np.cumsum(np.bincount(subject)))
    for code, own_design, own_mean in zip(controls, designs, means, strict=True):
        rows = rows_of[code]
        scores[rows] = left_out_z_scores(norm, own_design, own_mean, design[rows], values[rows])
    return norm, scores
