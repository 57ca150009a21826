"""How each feature differs between the classes, or goes with a target, with the subject as the unit."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eegplat.statistics.nanmeans import group_means


def group_statistics(
    values: np.ndarray, columns: Sequence[str], subject: np.ndarray, groups: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Test each column for a difference between each group, given as a mask of rows, and all other rows.

    Welch's t, Mann-Whitney and Hedges' g on subject means. Where most subjects are in both groups,
    the paired t, Wilcoxon and Cohen's dz of those who are.
    """
    with warnings.catch_warnings(action="ignore"):  # a constant or empty column gets NaN
        each = [
            pd.DataFrame({"feature": columns, "group": name, **_contrast(values, subject, member)})
            for name, member in groups.items()
        ]
    table = _with_q_values(pd.concat(each, ignore_index=True))
    # Last, so that the older columns keep their places in the CSV.
    return table[[*table.columns.drop(["sd_group", "sd_rest"]), "sd_group", "sd_rest"]]


def correlation_statistics(
    values: np.ndarray, columns: Sequence[str], outcome: np.ndarray, name: str
) -> pd.DataFrame:
    """Test each column of (subjects, columns) for a correlation with the outcome, which is called `name`.

    The `effect_size` is Pearson's r, with its `t` test. `rank_r` and `rank_p` are Spearman's.
    """
    from scipy.stats import rankdata

    outcomes = np.where(np.isnan(values), np.nan, outcome[:, None])
    count = np.sum(~np.isnan(values), axis=0)
    with warnings.catch_warnings(action="ignore"):  # a constant or empty column gets NaN
        r, t, p = _correlation(values, outcomes, count)
        ranks = (rankdata(np.nan_to_num(own, nan=np.inf), axis=0) + 0 * own for own in (values, outcomes))
        rank_r, _, rank_p = _correlation(next(ranks), next(ranks), count)
    found = {"n_group": count, "effect_size": r, "t": t, "t_p": p, "rank_r": rank_r, "rank_p": rank_p}
    return _with_q_values(pd.DataFrame({"feature": columns, "group": name, **found}))


def _correlation(first: np.ndarray, second: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each column's r, t and two-sided p."""
    from scipy.special import stdtr

    a, b = first - np.nanmean(first, axis=0), second - np.nanmean(second, axis=0)
    r = np.clip(np.nansum(a * b, axis=0) / np.sqrt(np.nansum(a**2, axis=0) * np.nansum(b**2, axis=0)), -1, 1)
    t = r * np.sqrt((count - 2) / (1 - r**2))
    return r, t, 2 * stdtr(count - 2, -abs(t))


def _with_q_values(table: pd.DataFrame) -> pd.DataFrame:
    from scipy.stats import false_discovery_control

    for test in ("t", "rank"):
        defined = table[f"{test}_p"].dropna()
        table[f"{test}_q"] = pd.Series(false_discovery_control(defined), defined.index, float)
    return table


def _contrast(values: np.ndarray, subject: np.ndarray, member: np.ndarray) -> dict[str, object]:
    from scipy import stats

    first, means = group_means(subject * 2 + member, values)
    inside, subject = member[first], subject[first]
    both = np.isin(subject, np.intersect1d(subject[inside], subject[~inside]))
    paired = bool(both.mean() > 0.5)
    used = both if paired else ~both
    a, b = means[inside & used], means[~inside & used]
    n_a, n_b = (np.sum(~np.isnan(group), axis=0) for group in (a, b))
    policy = "omit" if np.isnan(means).any() else "propagate"
    if paired:
        t, rank = (
            stats.ttest_rel(a, b, nan_policy=policy),
            stats.wilcoxon(a, b, nan_policy=policy, method=_wilcoxon(a)),
        )
        effect = np.nanmean(a - b, axis=0) / np.nanstd(a - b, axis=0, ddof=1)
    else:
        t = stats.ttest_ind(a, b, equal_var=False, nan_policy=policy)
        rank = stats.mannwhitneyu(a, b, nan_policy=policy)
        pooled = (n_a * np.nanvar(a, axis=0) + n_b * np.nanvar(b, axis=0)) / (n_a + n_b - 2)
        effect = (
            (np.nanmean(a, axis=0) - np.nanmean(b, axis=0))
            / np.sqrt(pooled)
            * (1 - 3 / (4 * (n_a + n_b) - 9))
        )
    return {
        "paired": paired,
        "n_group": n_a,
        "n_rest": n_b,
        "mean_group": np.nanmean(a, axis=0),
        "mean_rest": np.nanmean(b, axis=0),
        "normality_p_group": _anderson_darling(a),
        "normality_p_rest": _anderson_darling(b),
        "effect_size": np.where(np.isfinite(effect), effect, np.nan),
        "t": t.statistic,
        "t_p": t.pvalue,
        "rank_p": rank.pvalue,
        "sd_group": np.nanstd(a, axis=0, ddof=1),
        "sd_rest": np.nanstd(b, axis=0, ddof=1),
    }


def _wilcoxon(group: np.ndarray) -> str:
    """With ties in a small sample, SciPy's own choice permutes every column, which takes minutes."""
    return "exact" if len(group) <= 50 else "asymptotic"


def _anderson_darling(group: np.ndarray) -> np.ndarray:
    from statsmodels.stats.diagnostic import normal_ad

    known = ~np.isnan(group)
    whole = known.all(axis=0) & (len(group) >= 3)
    p = np.full(group.shape[1], np.nan)
    if whole.any():
        p[whole] = normal_ad(group[:, whole])[1]
    for column in np.flatnonzero(~whole & (known.sum(axis=0) >= 3)):
        p[column] = normal_ad(group[known[:, column], column])[1]
    return np.where(np.nanstd(group, axis=0) > 0, p, np.nan)
