"""Testing whether a covariate or a property of the recording predicts the class by itself."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding, confound_in_words
from eegplat.audit.matched_subjects import Matched, answers_of, following_p, matched_score
from eegplat.audit.shuffling import association_p, ranked, units_of
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import SubjectKFold
from eegplat.statistics.intervals import auc_interval
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import SIGNIFICANT, holm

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


def confound_findings(run: AuditedRun) -> list[Finding]:
    evaluation, candidates, seed = run.evaluation, run.candidates, run.method.seed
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
            f"By itself, {confound_in_words(name)} predicts the label with an AUC of {found.auc:.2f} "
            f"(95 % interval {found.low:.2f} to {found.high:.2f}; p = {found.p:.2g}).",
            *[f"It alone scores as well as the EEG, whose AUC is {eeg:.2f}."] * rivals,
            _link_text(found, alarm, matched is not None),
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
    recordings = rows.one_for_each(rows.recording)
    known = {
        name: values[recordings.recording]
        for name, values in candidates.items()
        if not np.isnan(values[recordings.recording]).all()
    }
    units = units_of(recordings)
    members = np.eye(len(rows.target.stratum_names))[units.outcome] / np.sqrt(np.bincount(units.outcome))
    each = [
        association_p(ranked(units.means(v).round(12)), members, units.person, seed) for v in known.values()
    ]
    people = [
        len(np.unique(rows.person[rows.outcome == code])) for code in range(len(rows.target.stratum_names))
    ]
    sizes = min(people), sum(people) - min(people)
    found = {}
    for (name, values), p in zip(known.items(), holm(each), strict=True):
        first, means = group_means(recordings.vote, values)
        auc = _alone(ranked(means.round(12)), recordings.take(first), min(people), seed)
        # A fit that guesses the wrong direction scores below 0.5, which does not show that the link is weak.
        low, high = auc_interval(auc, *sizes)[0], auc_interval(max(auc, 0.5), *sizes)[1]
        found[name] = Confound(auc=auc, low=low, high=high, p=float(p))
    return found


def _link_text(found: Confound, alarm: bool, is_matched: bool) -> str:
    if alarm and is_matched:  # the score among people who are alike in it gives the conclusion
        return "The classes differ in it."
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
        f"Compared among people with similar values of it, the classifier scores {matched.score:.2f} "
        f"({matched.low:.2f} to {matched.high:.2f}; p = {matched.p:.2g}; {matched.subjects} subjects), "
        f"against {score:.2f} among all"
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
    for split in SubjectKFold(folds=max(2, min(5, rarest)), repeats=REPEATS).splits(votes, seed):
        train, test = split.train, split.test
        if votes.target.can_score(votes.outcome[train]):
            model = LogisticRegression(class_weight="balanced").fit(design[train], votes.outcome[train])
            predicted = model.predict_proba(design[test])
            found.append(votes.target.scores(votes.outcome[test], predicted)["roc_auc"][0])
    defined = [auc for auc in found if not np.isnan(auc)]
    return float(np.mean(defined)) if defined else float("nan")
