"""One simulated cohort each, for the intervals and tests of a numeric target, and for the gain from EEG."""

from dataclasses import dataclass, replace

import numpy as np

from eegplat.evaluation.breakdown import breakdown
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.fitting import predict_prepared, predict_rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.statistics.nanmeans import group_means
from tests.tables import method, regression_method, simulated_rows, splitter, target_rows, with_predictors
from tests.trials.scoring import smallest_p

FRESH_SUBJECTS = 1500
ENDS = ("", "_low", "_high")


@dataclass(frozen=True)
class ScoreDesign:
    """A cohort with a numeric target, as `target_rows` makes it, and how it is split."""

    subjects: int = 60
    effect: float = 0.0
    skewed: bool = False
    sites: int = 0
    visits: int = 1
    protocol: str = "subject_kfold"

    def rows(self, seed):
        return target_rows(
            seed, self.subjects, self.effect, self.skewed, self.sites, self.visits, 0.5 * bool(self.sites)
        )

    def cohort_and_fresh(self, seed):
        """The cohort, and many new people: from its own sites, or from a new one if sites are held out."""
        if self.protocol == "leave_one_site_out":
            return self.rows([seed, 0]), replace(self, subjects=FRESH_SUBJECTS, sites=1).rows([seed, 1])
        everyone = replace(self, subjects=self.subjects + FRESH_SUBJECTS).rows(seed)
        return everyone.take(everyone.subject < self.subjects), everyone.take(
            everyone.subject >= self.subjects
        )


def covers(seed, design):
    """The estimate, interval and truth of R2 and of the MAE, and the share within `predict`'s range."""
    rows, fresh = design.cohort_and_fresh(seed)
    learner, protocol = regression_method(seed=seed), splitter(design.protocol)
    evaluation = cross_validate(learner, rows, protocol, keep_pipelines=True)
    truths = [_true_scores(fold, rows, fresh, protocol.holds_out_groups) for fold in evaluation.folds[:10]]
    found, values = evaluation.estimates(seed), []
    for metric in ("r2", "mae"):
        values += [
            *(found[f"subject/{metric}{end}"] for end in ENDS),
            np.mean([own[metric] for own in truths]),
        ]
    [(at, votes)] = evaluation.votes()
    low, high = rows.target.after_testing(rows.take(at), votes).errors
    first, estimates = group_means(fresh.vote, predict_rows(fit_tuned(learner, rows, False)[0], fresh)[:, :1])
    errors = fresh.outcome[first] - estimates[:, 0]
    return *values, np.mean((low <= errors) & (errors <= high))


def permutation_rejects(seed, design):
    return smallest_p(regression_method(seed=seed), design.rows(seed), splitter(design.protocol))


def gain(seed, effect=0.0, subjects=160, numeric=False, clinical=0.8):
    """The gain from EEG over six covariates: its estimate, its interval and the truth.

    Three covariates move with the outcome, by `clinical` SDs. For classes, the EEG has 200 columns.
    """
    total, metric = subjects + FRESH_SUBJECTS, "r2" if numeric else "roc_auc"
    everyone = target_rows(seed, total, effect) if numeric else simulated_rows(seed, total, effect, 1, 200)
    values = np.random.default_rng([seed, 2]).normal(size=(total, 6))
    values[:, :3] += clinical * everyone.one_for_each(everyone.recording).outcome[:, None]
    everyone = with_predictors(everyone, values)
    rows, fresh = everyone.take(everyone.subject < subjects), everyone.take(everyone.subject >= subjects)
    learner = regression_method(seed=seed) if numeric else method(seed=seed)
    evaluation = cross_validate(learner, rows, splitter(), keep_pipelines=True)
    true = []
    for fold in evaluation.folds:
        joint, parts = predict_prepared(fold.pipeline, fresh)
        both = [
            np.where(np.isnan(own), rows.outcome[fold.split.train].mean(), own)
            for own in (joint, parts["predictors_only"])
        ]
        true.append(np.subtract(*(rows.target.scores(fresh.outcome, own)[metric][0] for own in both)))
    found = breakdown(evaluation, seed)
    return *(found[f"added/{metric}{end}"] for end in ENDS), np.mean(true)


def of_intervals(trials):
    """From rows of (estimate, low, high, truth): the coverage, the share above 0, the truth, and the width.

    The last is a multiple of the central 95 % range of the estimate less the truth.
    """
    estimate, low, high, true = trials.T
    needed = np.ptp(np.percentile(estimate - true, [2.5, 97.5]))
    return (
        np.mean((low <= true) & (true <= high)),
        np.mean(low > 0),
        true.mean(),
        np.mean(high - low) / needed,
    )


def of_scores(trials):
    covered, _, _, width = of_intervals(trials[:, 4:8])
    return *of_intervals(trials[:, :4]), covered, width, trials[:, 8].mean()


def of_gains(trials):
    return *of_intervals(trials), trials[:, 0].mean()


def _true_scores(fold, rows, fresh, at_new_site):
    """A fold's scores on new people, against its own dummy, as the mean over their sites."""
    first, estimates = group_means(fresh.vote, predict_rows(fold.pipeline, fresh)[:, :1])
    outcome, site, each = fresh.outcome[first], fresh.group[first], []
    for code in np.unique(site):
        training = fold.split.train & (at_new_site | (rows.group == code))
        predicted = np.column_stack([estimates, np.full(len(first), rows.outcome[training].mean())])
        each.append(rows.target.scores(outcome[site == code], predicted[site == code]))
    return {metric: np.mean([own[metric][0] for own in each]) for metric in each[0]}
