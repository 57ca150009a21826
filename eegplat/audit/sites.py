"""Does the site alone predict the outcome? Every run asks this, since it decides what the score means."""

from collections.abc import Sequence

import numpy as np

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.sites import sites_of
from eegplat.evaluation.rows import Rows, recording_rows
from eegplat.evaluation.targets import Classes, Target
from eegplat.statistics.paired_tests import SIGNIFICANT

SHUFFLES = 999
#: In a large cohort any imbalance is significant, so the site must also score this much above chance.
LEAST_GAIN = 0.05


def site_alarm(entries: Sequence[Entry], target: Target | None = None, pooled: bool = False) -> str | None:
    """Say how well the site predicts a listing's outcome, by default the class, if it does."""
    rows = recording_rows(Cohort(entries), target or Classes(), pooled=pooled)
    found = _site_link(rows)
    if found is None:
        return None
    return (
        f"{_link_text(rows, *found)} A score over all sites may come from the site alone; read the score "
        "within sites."
    )


def site_findings(run: AuditedRun) -> list[Finding]:
    evaluation = run.evaluation
    rows = evaluation.rows
    if (found := _site_link(rows)) is None:
        return []
    sites = sites_of(rows.metadata.entries, rows.metadata.pooled)
    if (within := evaluation.within(sites)) is None:
        result = "No site can be scored by itself, so the score cannot be told from the site's."
    elif len(set(zip(sites, rows.metadata.group, strict=True))) == len(rows.metadata.groups):
        result = (
            "This run is scored within each of them, so its score is not inflated by that. Its model may "
            "still lean on the site."
        )
    else:
        result = (
            f"So the score of {evaluation.score():.2f} may come from the site. Compared within each site, "
            f"the model scores {within.score():.2f} (chance {rows.target.chance:.2f}), and that is the score "
            "to believe."
        )
    metrics = {"site_score": found[0], "site_p": found[1]}
    return [Finding("site", f"{_link_text(rows, *found)} {result}", metrics, alarm=True)]


def _site_link(rows: Rows) -> tuple[float, float] | None:
    """The score of the site alone and its p-value, if it is clearly above that of shuffled sites."""
    sites, target = sites_of(rows.metadata.entries, rows.metadata.pooled), rows.target
    people = rows.one_for_each(rows.subject_outcome)
    if len(set(sites)) < 2 or not target.can_score(people.outcome):
        return None
    site, rng = np.unique(sites, return_inverse=True)[1][people.recording], np.random.default_rng(0)
    score = target.explained_by(site, people.outcome)
    if score < target.chance + LEAST_GAIN:
        return None
    null = np.array([target.explained_by(rng.permutation(site), people.outcome) for _ in range(SHUFFLES)])
    p = (1 + np.sum(null >= score - 1e-12)) / (1 + SHUFFLES)
    return (score, float(p)) if p <= SIGNIFICANT else None


def _link_text(rows: Rows, score: float, p: float) -> str:
    what = "the class" if rows.target.uses_labels else "the target"
    where = "site (here the cohort)" if rows.metadata.pooled else "site"
    return f"The {where} alone predicts {what} ({rows.target.title()} {score:.2f}, p = {p:.2g})."
