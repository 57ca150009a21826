"""Scores that take a run's predictions apart: by cohort, site, diagnosis and kind of input."""

import numpy as np

from eegplat.cohorts.sites import sites_of
from eegplat.evaluation.crossval import Evaluation
from eegplat.statistics.intervals import difference_interval


def breakdown(evaluation: Evaluation, seed: int) -> dict[str, float]:
    """Compute all of these scores that apply to a run, by the names that it logs."""
    found: dict[str, float] = {}
    for scores in (_by_cohort, within_sites, _by_class, _by_input):
        found |= scores(evaluation, seed)
    return found


def within_sites(evaluation: Evaluation, seed: int) -> dict[str, float]:
    """The unweighted mean of the scores within sites. It is empty if no site can be scored."""
    metadata = evaluation.rows.metadata
    sites = sites_of(metadata.entries, metadata.pooled)
    if metadata.cohorts[1:] and not metadata.pooled and sites:  # a test cohort's sites are its own
        sites = [f"{cohort}/{site}" for cohort, site in zip(metadata.cohort, sites, strict=True)]
    within = evaluation.within(sites) if sites else None
    return within.estimates(seed, "within_site/") if within else {}


def _by_cohort(evaluation: Evaluation, seed: int) -> dict[str, float]:
    rows = evaluation.rows
    if not rows.metadata.pooled:
        return {}
    names = rows.metadata.cohorts
    apart = Evaluation(
        rows.without_values().grouped([names[c] for c in rows.metadata.cohort]), evaluation.folds
    )
    found: dict[str, float] = {"n_cohorts": len(names), "n_cohorts_scored": len(apart.scored_groups)}
    for code, name in enumerate(names):
        own = apart.among(rows.cohort == code)
        found[f"cohort/{name}/n_subjects"] = len(np.unique(rows.subject[rows.cohort == code]))
        found |= own.estimates(seed, f"cohort/{name}/") if own.folds and own.scored_groups else {}
    return found


def _by_class(evaluation: Evaluation, seed: int) -> dict[str, float]:
    """Where the target is not the class: its score within each, so that a diagnosis cannot pass for it."""
    rows, found = evaluation.rows, dict[str, float]()
    labels = np.array([entry.label or "" for entry in rows.metadata.entries])
    if rows.target.uses_labels or len(set(labels[rows.recording]) - {""}) < 2:
        return found
    within = evaluation.within([f"{g}/{label}" for g, label in zip(rows.metadata.group, labels, strict=True)])
    for label in sorted(set(labels) - {""}) if within else ():
        assert within is not None
        if (own := within.among(labels[rows.recording] == label)).folds and own.scored_groups:
            found |= own.estimates(seed, f"within_class/{label.replace('/', '_')}/")
    return found


def _by_input(evaluation: Evaluation, seed: int) -> dict[str, float]:
    """With predictors: each part alone, and what the EEG adds to them."""
    folds, found = evaluation.folds, dict[str, float]()
    parts = {name: evaluation.with_predictions([f.parts[name] for f in folds]) for name in folds[0].parts}
    if not parts:
        return found
    for name, part in parts.items():
        found |= part.estimates(seed, f"{name}/")
    joint, alone = evaluation.estimates(seed, ""), parts["predictors_only"]
    with_eeg, without = evaluation.resampled(seed), alone.resampled(seed)
    subjects = len(np.unique(evaluation.scored.person))
    for metric in filter(joint.__contains__, with_eeg):
        gain = joint[metric] - found[f"predictors_only/{metric}"]
        low, high = difference_interval(gain, with_eeg[metric], without[metric], subjects)
        found |= {f"added/{metric}": gain, f"added/{metric}_low": low, f"added/{metric}_high": high}
    return found
