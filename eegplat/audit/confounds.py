"""What a fact about the recording, and not the brain, tells of the label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegplat.audit.finding import Finding
from eegplat.audit.permutation import shuffled_labels
from eegplat.evaluation.covariates import covariate_names, encoded, levels_of
from eegplat.evaluation.metrics import scores
from eegplat.evaluation.paired import holm
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import Rows, group_means
from eegplat.extraction.survey import Survey
from eegplat.recordings.cohort import Entry

ALARM_P = 0.01
SHUFFLES = 5000
REPEATS = 5


@dataclass(frozen=True)
class Confound:
    """`auc` is out of fold, by subject. `p` is for any link with the label, corrected for all confounds."""

    auc: float
    p: float


def candidates_of(entries: Sequence[Entry], surveyed: Mapping[str, Survey]) -> dict[str, np.ndarray]:
    """What the audit tries as a predictor: (recordings, columns) by name."""
    found = {}
    if surveyed:
        surveys = [surveyed[entry.recording] for entry in entries]
        found["mains_power"] = np.array([[survey.mains_power] for survey in surveys])
        found["duration"] = np.array([[survey.seconds] for survey in surveys])
        if len({survey.sfreq for survey in surveys}) > 1:
            found["sampling_rate"] = np.array([[survey.sfreq] for survey in surveys])
    for name in covariate_names(entries):
        key = f"covariate_{name}" if name in found else name
        found[key] = encoded([entry.covariates for entry in entries], levels_of(entries, [name]))[1]
    return found


def confound_findings(rows: Rows, candidates: Mapping[str, np.ndarray], seed: int) -> list[Finding]:
    findings = []
    for name, found in confounds(rows, candidates, seed).items():
        alarm = found.p <= ALARM_P
        meaning = (
            "The classes differ in it, so the classifier may be learning it instead of the condition."
            if alarm
            else "There is no clear sign that the classes differ in it."
        )
        text = (
            f"{name} alone predicts the label with an AUC of {found.auc:.2f} (p = {found.p:.2g}). {meaning}"
        )
        metrics = {f"confound/{name}": found.auc, f"confound_p/{name}": found.p}
        findings.append(Finding(f"confound/{name}", text, metrics, alarm))
    return findings


def confounds(rows: Rows, candidates: Mapping[str, np.ndarray], seed: int) -> dict[str, Confound]:
    """Each candidate is (recordings, columns). One that is never known is left out."""
    rows = rows.without_values()
    first, _ = group_means(rows.vote, rows.values)
    votes = replace(rows.take(first), site=np.zeros(len(first), int))
    recordings = np.unique(rows.recording, return_index=True)[1]
    designs = {
        name: _ranked(group_means(rows.vote[recordings], values[rows.recording[recordings]])[1])
        for name, values in candidates.items()
        if not np.isnan(values).all()
    }
    rng = np.random.default_rng([seed, 1 << 23])
    labellings = np.array([votes.label, *(shuffled_labels(votes, rng) for _ in range(SHUFFLES))])
    corrected = holm([_linked(design, labellings, len(rows.classes)) for design in designs.values()])
    return {
        name: Confound(_alone(design, votes, seed), float(p))
        for (name, design), p in zip(designs.items(), corrected, strict=True)
    }


def _ranked(values: np.ndarray) -> np.ndarray:
    """Ranks from -5 to 5, so that no outlier rules; a missing value takes the middle.

    Whether a value is missing may itself follow the label, so that is one more column.
    """
    from scipy.stats import rankdata

    values = np.column_stack([values, np.isnan(values).any(axis=1)])
    ranks = rankdata(values, axis=0, nan_policy="omit")
    return np.nan_to_num(ranks - (np.sum(~np.isnan(values), axis=0) + 1) / 2) * 10 / len(values)


def _linked(design: np.ndarray, labellings: np.ndarray, classes: int) -> float:
    """The share of labellings, the real one first, whose classes lie as far apart as the real ones."""
    spread = np.zeros(len(labellings))
    for code in range(classes):
        members = labellings == code
        spread += np.sum((members @ design) ** 2, axis=1) / members.sum(axis=1)
    return float(np.mean(spread >= spread[0] - 1e-9))


def _alone(design: np.ndarray, votes: Rows, seed: int) -> float:
    """The mean over folds: pooling would put a useless predictor below 0.5."""
    from sklearn.linear_model import LogisticRegression

    persons = min(len(np.unique(votes.person[votes.label == code])) for code in range(len(votes.classes)))
    found = []
    for split in Protocol(folds=max(2, min(5, persons)), repeats=REPEATS).splits(votes, seed):
        train = votes.take(~split.test)
        if len(np.unique(train.label)) == len(votes.classes):
            model = LogisticRegression().fit(design[~split.test], train.label, train.weights())
            predicted = model.predict_proba(design[split.test])
            found.append(
                scores(votes.label[split.test], predicted, votes.classes, votes.positive)["roc_auc"][0]
            )
    defined = [auc for auc in found if not np.isnan(auc)]
    return float(np.mean(defined)) if defined else float("nan")
