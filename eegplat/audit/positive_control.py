"""Do the features tell age and sex, as real EEG does? If not, files and rows may be mismatched."""

import re
from collections.abc import Mapping

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.evaluation.rows import Rows
from eegplat.statistics.classification import scores
from eegplat.statistics.intervals import VARIANCE_FACTOR
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import SIGNIFICANT

LEAST_PEOPLE = 40
#: Of each of two sexes.
LEAST_OF_EACH = 10
#: With so many people, features that tell neither age nor sex raise an alarm.
ALARM_PEOPLE = 100
FOLDS = 5
_WORDS = {"age": {"age"}, "sex": {"sex", "gender"}}


def demographics_findings(run: AuditedRun) -> list[Finding]:
    return predicted_demographics(run.evaluation.rows, run.candidates, run.simulated, run.method.seed)


def predicted_demographics(
    rows: Rows, candidates: Mapping[str, np.ndarray], simulated: bool, seed: int
) -> list[Finding]:
    """`candidates` are the covariates, as (recordings, columns) by name."""
    names = {what: name for what in _WORDS if (name := _named(what, candidates))}
    if not names or rows.signal:
        return []
    first, means = group_means(rows.person, rows.features.values)
    metrics: dict[str, float] = {}
    said, told, fewest = [], [], len(first)
    for what, name in names.items():
        target = _target(what, candidates[name][rows.recording[first]])
        if target is None:
            said.append(f"Too few people differ in a known {name} to tell whether the features predict it.")
            continue
        known = ~np.isnan(target)
        metric, value, p = _predicted(what, means[known], target[known], seed)
        metrics |= {f"{what}_{metric.lower()}": value, f"{what}_p": p}
        told.append(p <= SIGNIFICANT)
        fewest = min(fewest, known.sum())
        said.append(
            f"The features {'predict' if told[-1] else 'do not predict'} {name} "
            f"({metric} {value:.2f} out of fold, on {known.sum()} people; p = {p:.2g})."
        )
    doubt = bool(told) and not any(told) and not simulated
    if doubt:
        said.append(
            "Real EEG usually does, so files and rows may be mismatched: check that each person has her "
            "own row. A narrow range of ages, few features or a small cohort can also explain it."
        )
    alarm = doubt and len(told) == len(_WORDS) and fewest >= ALARM_PEOPLE
    return [Finding("demographics", " ".join(said), metrics, bool(alarm))]


def _named(what: str, candidates: Mapping[str, np.ndarray]) -> str | None:
    """`Age` and `age (years)` are ages; `age_at_onset` is not."""
    for name in candidates:
        words = set(re.findall("[a-z]+", name.lower())) - {"years", "yrs", "y", "months", "in", "m", "f"}
        if words and words <= _WORDS[what]:
            return name
    return None


def _target(what: str, values: np.ndarray) -> np.ndarray | None:
    """The age, or 0 and 1 for the two commonest sexes; NaN for anyone else. None if too few are left."""
    target = (
        values[:, 0]
        if values.shape[1] == 1
        else np.where(np.isnan(values[:, 0]), np.nan, values.argmax(axis=1))
    )
    levels, counts = np.unique(target[~np.isnan(target)], return_counts=True)
    if len(levels) < 2 or (what == "age" and values.shape[1] > 1):
        return None
    if what == "sex":
        two = np.argsort(-counts)[:2]
        if counts[two].min() < LEAST_OF_EACH:
            return None
        target = np.select([target == level for level in levels[two]], [0.0, 1.0], np.nan)
    return target if np.sum(~np.isnan(target)) >= LEAST_PEOPLE else None


def _predicted(what: str, values: np.ndarray, target: np.ndarray, seed: int) -> tuple[str, float, float]:
    """A ridge regression's metric, its value, and a one-sided p for its correlation with the target."""
    from scipy.special import ndtr
    from sklearn.linear_model import RidgeCV

    fold = np.empty(len(target), int)
    order = np.lexsort([np.random.default_rng([seed, 1 << 26]).random(len(target)), target])
    fold[order] = np.arange(len(target)) % FOLDS
    predicted, deviation = np.empty((2, len(target)))
    for test in (fold == number for number in range(FOLDS)):
        scaled = _as_quantiles(values, ~test)
        model = RidgeCV(np.logspace(-3, 2, 11) * values.shape[1]).fit(scaled[~test], target[~test])
        predicted[test], deviation[test] = (
            v - target[~test].mean() for v in (model.predict(scaled[test]), target[test])
        )
    z = (
        predicted
        @ deviation
        / max(np.sqrt(VARIANCE_FACTOR * np.mean(deviation**2) * np.sum(predicted**2)), 1e-12)
    )
    p = float(ndtr(-z))
    if what == "age":
        return "R2", float(1 - np.sum((deviation - predicted) ** 2) / np.sum(deviation**2)), p
    both = np.column_stack([-predicted, predicted])
    return "AUC", float(scores(target.astype(int), both, ["0", "1"], 1)["roc_auc"][0]), p


def _as_quantiles(values: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Each value's place among the training values of its column, from -1 to 1, since powers are skewed."""
    scaled = np.zeros(values.shape)
    for place, column in enumerate(values.T):
        known = np.sort(column[train & ~np.isnan(column)])
        below = np.searchsorted(known, column) + np.searchsorted(known, column, "right")
        scaled[:, place] = np.where(np.isnan(column) | (len(known) == 0), 0, below / max(len(known), 1) - 1)
    return scaled
