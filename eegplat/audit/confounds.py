"""What a fact about the recording, and not the brain, tells of the label, and how that bears on a score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.audit.association import association_p, ranked
from eegplat.audit.finding import Finding
from eegplat.audit.matched import Matched, answers_of, following_p, matched_score
from eegplat.audit.units import units_of
from eegplat.evaluation.covariates import covariate_names, encoded, levels_of
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.intervals import auc_interval
from eegplat.evaluation.metrics import scores
from eegplat.evaluation.paired import SIGNIFICANT, holm
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import Rows, group_means
from eegplat.extraction.survey import Survey
from eegplat.recordings.cohort import Entry

ALARM_P = 0.01
REPEATS = 5
#: A cohort is too small to clear a confound if it cannot rule out this AUC.
STRONG_AUC = 0.7
#: A confound scores as well as the EEG if its AUC is at most this much lower.
AS_WELL = 0.02
#: With fewer subjects who are alike, a score among them says nothing.
LEAST_ALIKE = 10


@dataclass(frozen=True)
class Confound:
    """`auc` is out of fold, by subject, from `low` to `high` (95 %).

    `p` is for any link with the label, corrected for all confounds.
    """

    auc: float
    low: float
    high: float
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


def confound_findings(
    evaluation: Evaluation, candidates: Mapping[str, np.ndarray], seed: int
) -> list[Finding]:
    answers, findings = answers_of(evaluation), []
    eeg, score = evaluation.score("subject", "roc_auc"), evaluation.score("subject")
    for name, found in confounds(evaluation.rows, candidates, seed).items():
        rivals = found.auc > 0.5 and found.auc >= eeg - AS_WELL
        alarm = found.p <= (SIGNIFICANT if rivals else ALARM_P)
        matched = matched_score(answers, candidates[name], seed)
        matched = matched if matched and matched.subjects >= LEAST_ALIKE else None
        follows = following_p(answers, candidates[name], seed)
        following = "follow" if follows <= SIGNIFICANT else "show no sign of following"
        sentences = [
            f"{name} alone predicts the label with an AUC of {found.auc:.2f} "
            f"(95 % interval {found.low:.2f} to {found.high:.2f}; p = {found.p:.2g}).",
            *[f"It alone scores as well as the EEG, whose AUC is {eeg:.2f}."] * rivals,
            _link_text(found, alarm),
            _matched_text(matched, score, found.p <= SIGNIFICANT),
            f"Within a class, the predictions {following} it (p = {follows:.2g}).",
        ]
        metrics = {
            "": found.auc,
            "_low": found.low,
            "_high": found.high,
            "_p": found.p,
            "_followed_p": follows,
        }
        if matched:
            metrics |= {"_matched": matched.score, "_matched_p": matched.p}
            metrics |= {"_matched_low": matched.low, "_matched_high": matched.high}
        named = {f"confound{end}/{name}": value for end, value in metrics.items()}
        findings.append(Finding(f"confound/{name}", " ".join(sentences), named, alarm))
    return findings


def confounds(rows: Rows, candidates: Mapping[str, np.ndarray], seed: int) -> dict[str, Confound]:
    """Each candidate is (recordings, columns). One that is never known is left out."""
    recordings = rows.without_values().take(np.unique(rows.recording, return_index=True)[1])
    known = {
        name: values[recordings.recording]
        for name, values in candidates.items()
        if not np.isnan(values[recordings.recording]).all()
    }
    units = units_of(recordings)
    members = np.eye(len(rows.classes))[units.label] / np.sqrt(np.bincount(units.label))
    each = [
        association_p(ranked(units.means(v).round(12)), members, units.person, seed) for v in known.values()
    ]
    people = [len(np.unique(rows.person[rows.label == code])) for code in range(len(rows.classes))]
    sizes = min(people), sum(people) - min(people)
    found = {}
    for (name, values), p in zip(known.items(), holm(each), strict=True):
        first, means = group_means(recordings.vote, values)
        auc = _alone(ranked(means.round(12)), recordings.take(first), min(people), seed)
        # A fit that guesses the wrong direction scores below 0.5, which does not show that the link is weak.
        low, high = auc_interval(auc, *sizes)[0], auc_interval(max(auc, 0.5), *sizes)[1]
        found[name] = Confound(auc=auc, low=low, high=high, p=float(p))
    return found


def _link_text(found: Confound, alarm: bool) -> str:
    if alarm:
        return "The classes differ in it, so the classifier may be learning it instead of the condition."
    if not found.high < STRONG_AUC:
        return "The cohort is too small to tell whether the classes differ in it."
    if found.p <= SIGNIFICANT:
        return "The classes may differ a little in it."
    return "There is no clear sign that the classes differ in it."


def _matched_text(matched: Matched | None, score: float, linked: bool) -> str:
    if matched is None:
        return "Too few subjects of different classes are alike in it to tell its part from the condition's."
    text = (
        f"Among {matched.subjects} subjects who are alike in it, the classifier scores {matched.score:.2f} "
        f"({matched.low:.2f} to {matched.high:.2f}; p = {matched.p:.2g}), against {score:.2f} among all"
    )
    if not linked:
        return f"{text}."
    if matched.p <= SIGNIFICANT:
        return f"{text}: it knows more than this confound."
    return f"{text}: this run does not show that it knows more than this confound."


def _alone(design: np.ndarray, votes: Rows, rarest: int, seed: int) -> float:
    """The mean over folds: pooling would put a useless predictor below 0.5.

    Every vote counts within its class. Equal subjects would hide who has more votes of one class.
    """
    from sklearn.linear_model import LogisticRegression

    found = []
    for split in Protocol(folds=max(2, min(5, rarest)), repeats=REPEATS).splits(votes, seed):
        train, test = ~split.test, split.test
        if len(np.unique(votes.label[train])) == len(votes.classes):
            model = LogisticRegression(class_weight="balanced").fit(design[train], votes.label[train])
            predicted = model.predict_proba(design[test])
            found.append(scores(votes.label[test], predicted, votes.classes, votes.positive)["roc_auc"][0])
    defined = [auc for auc in found if not np.isnan(auc)]
    return float(np.mean(defined)) if defined else float("nan")
