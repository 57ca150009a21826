"""Testing whether a covariate, the diagnosis or a property of the recording predicts a numeric target."""

import numpy as np

from eegplat.audit.confounds import ALARM_P, AS_WELL
from eegplat.audit.finding import AuditedRun, Finding, confound_in_words
from eegplat.audit.shuffling import association_p, ranked
from eegplat.cohorts.covariates import encoded
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import SubjectKFold
from eegplat.statistics import regression, stacking
from eegplat.statistics.intervals import VARIANCE_FACTOR
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import SIGNIFICANT, holm

#: A link that explains less of the target than this raises no alarm, however many subjects show it.
LEAST_R2 = 0.02


def target_confound_findings(run: AuditedRun) -> list[Finding]:
    evaluation, seed = run.evaluation, run.method.seed
    at, predicted = (np.concatenate(part) for part in zip(*evaluation.votes(), strict=True))
    first, said = group_means(evaluation.rows.vote[at], predicted[:, :1] - predicted[:, 1:])
    votes = evaluation.rows.without_values().take(at[first])
    candidates = {**run.candidates, **_diagnoses(votes)}
    designs = {
        name: ranked(values[votes.recording].round(12))
        for name, values in candidates.items()
        if not np.isnan(values[votes.recording]).all()
    }
    outcome, eeg = ranked(votes.outcome[:, None])[:, :1], evaluation.score()
    each = holm([association_p(design, outcome, votes.person, seed) for design in designs.values()])
    findings = []
    for (name, design), p in zip(designs.items(), each, strict=True):
        r2 = _alone(design, votes, seed)
        rivals = r2 > 0 and r2 >= eeg - AS_WELL
        alarm = bool(p <= (SIGNIFICANT if rivals else ALARM_P) and r2 >= LEAST_R2)
        r, beyond = _partial_correlation(said[:, 0], votes, design)
        sentences = [
            f"By itself, {'the diagnosis' if name == 'label' else confound_in_words(name)} predicts the "
            f"target with an R2 of {r2:.2f} (p = {p:.2g}).",
            *[f"It alone scores as well as the EEG, whose R2 is {eeg:.2f}."] * rivals,
            *["The target goes with it, so the regressor may be learning it instead."] * alarm,
            "With it held constant, the estimates "
            f"{'still follow' if beyond <= SIGNIFICANT else 'show no sign of following'} the target (partial "
            f"r = {r:.2f}, p = {beyond:.2g}).",
        ]
        metrics = {"": r2, "_p": float(p), "_partial_r": r, "_matched_p": beyond}
        named = {f"confound{end}/{name}": value for end, value in metrics.items()}
        findings.append(Finding(f"confound/{name}", " ".join(sentences), named, alarm))
    return findings


def _diagnoses(votes: Rows) -> dict[str, np.ndarray]:
    labels = [{"label": entry.label} if entry.label else {} for entry in votes.metadata.entries]
    levels = sorted({own["label"] for own in labels if own})
    return {"label": encoded(labels, {"label": levels})[1]} if len(levels) > 1 else {}


def _alone(design: np.ndarray, votes: Rows, seed: int) -> float:
    """The R2 of a linear model of the confound, out of fold."""
    estimate, dummy = np.zeros((2, len(votes)))
    for split in SubjectKFold().splits(votes, seed):
        outcome = votes.outcome[split.train]
        fitted = stacking.fit_linear(design[split.train], None, outcome, np.ones(len(outcome)))
        estimate[split.test] = stacking.linear(fitted, design[split.test], np.zeros(1))
        dummy[split.test] = outcome.mean()
    return float(regression.scores(votes.outcome, estimate, dummy)["r2"][0])


def _partial_correlation(estimate: np.ndarray, votes: Rows, design: np.ndarray) -> tuple[float, float]:
    """Of the estimates with the target, less what a curve in the confound explains of each; a one-sided p."""
    from scipy.special import ndtr

    groups = np.eye(votes.group.max() + 1)[votes.group]
    curve = np.column_stack([groups, design, design**2, design**3])
    both = np.column_stack([estimate, votes.outcome])
    first, second = (both - curve @ np.linalg.lstsq(curve, both, rcond=1e-8)[0]).T
    spread = np.linalg.norm(first) * np.linalg.norm(second)
    if spread <= 1e-9 * np.var(votes.outcome):
        return 0.0, 1.0
    r = float(first @ second / spread)
    freedom = max(len(np.unique(votes.person)) - int(np.linalg.matrix_rank(curve)) - 1, 0)
    return r, float(ndtr(-r * np.sqrt(freedom / VARIANCE_FACTOR)))
