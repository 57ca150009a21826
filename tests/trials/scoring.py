"""One simulated cohort each, for the interval of a score and the tests of it."""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from eegplat.audit.permutation import permutation_test
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.fitting import predict_rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.statistics.classification import decided
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import VoteScores, all_pairs
from tests.tables import labelled_rows, method, simulated_rows, site_rows, splitter, varying_rows, with_values

FRESH_SUBJECTS = 1000


@dataclass(frozen=True)
class Design:
    """A cohort and how it is analysed. `patients` is their number, or their number at each site of 30."""

    subjects: int = 40
    effect: float = 0.0
    repeats: int = 1
    protocol: str = "subject_kfold"
    selectors: tuple[str, ...] = ()
    patients: int | tuple[int, ...] = 0
    effect_sd: float = 0.0
    labels_vary: bool = False
    classes: int = 2

    def rows(self, seed):
        if isinstance(self.patients, tuple):
            return site_rows(seed, self.patients, effect=self.effect, effect_sd=self.effect_sd)
        if self.labels_vary:
            return varying_rows(seed, np.linspace(0.15, 0.85, self.subjects), self.effect)
        if self.patients:
            return labelled_rows(seed, 1 * (np.arange(self.subjects) < self.patients), self.effect)
        return simulated_rows(seed, self.subjects, self.effect, classes=self.classes)

    def fresh(self, seed):
        """Many new people; where there are sites, at one new site."""
        if isinstance(self.patients, tuple):
            return site_rows(seed, (FRESH_SUBJECTS // 2,), FRESH_SUBJECTS, self.effect, self.effect_sd)
        return replace(self, subjects=FRESH_SUBJECTS // (4 if self.labels_vary else 1), patients=0).rows(seed)

    @property
    def splitting(self):
        name = "leave_one_site_out" if isinstance(self.patients, tuple) else self.protocol
        return splitter(name, repeats=self.repeats)


def covers(seed, design):
    """Whether the interval holds the true score and lies above chance; that score; and its width."""
    learner, true = method(selectors=design.selectors), 1 / design.classes
    evaluation = cross_validate(
        replace(learner, seed=seed), design.rows([seed, 0]), design.splitting, keep_pipelines=True
    )
    if design.effect:
        fresh = design.fresh([seed, 1])
        true = np.mean([_scores(fold.pipeline, fresh)["balanced_accuracy"] for fold in evaluation.folds])
    found = evaluation.estimates(seed)
    low, high = found["subject/balanced_accuracy_low"], found["subject/balanced_accuracy_high"]
    return low <= true <= high, low > 1 / design.classes, true, high - low


def rates(seed, classifier, controls=72, patients=8, effect=1.0, **choices):
    """Sensitivity, specificity and AUC on new people. 72 and 8 are a training fold of 90 and 10."""
    cohort = partial(labelled_rows, effect=effect, windows=4)
    learner = replace(method(classifier, seed=seed), **choices)
    pipeline, _ = fit_tuned(learner, cohort([seed, 0], [0] * controls + [1] * patients), by_window=False)
    found = _scores(pipeline, cohort([seed, 1], [0, 1] * 60))
    return found["sensitivity"], found["specificity"], found["roc_auc"]


def permutation_rejects(seed, design, shuffles=19):
    """Whether the permutation test gives its smallest p, which for 19 shuffles is 0.05."""
    return smallest_p(
        method(selectors=design.selectors, seed=seed), design.rows(seed), design.splitting, shuffles
    )


def smallest_p(learner, rows, protocol, shuffles=19):
    evaluation = cross_validate(learner, rows, protocol)
    real = evaluation.first_repeat().score("subject")

    def until_beaten(work, numbers, title):
        """One shuffle that scores higher settles the answer, which saves four fits in five."""
        found = []
        for number in numbers:
            if found and found[-1] > real + 1e-9:
                break
            found.append(work(number))
        return found

    p, _ = permutation_test(learner, evaluation, protocol, shuffles, SimpleNamespace(map=until_beaten))
    return p <= 1 / (1 + shuffles)


def paired_rejects(seed, design, second="logistic"):
    """Two equally good methods: `logistic` on two sets of features, or else two classifiers on one."""
    rows = design.rows([seed, 0])
    other = rows
    if (
        second == "logistic"
    ):  # the labels stay; a table for other labels gives the noise, and is moved by these
        noise = replace(design, effect=0.0).rows([seed, 1]).features.values
        noise[:, :4] += design.effect * rows.outcome[:, None]
        other = with_values(rows, noise)
    first = np.unique(rows.vote, return_index=True)[1]
    right, weight = np.zeros((2, 2, len(first)))
    for run, (classifier, table) in enumerate([("logistic", rows), (second, other)]):
        learner = method(classifier, design.selectors, seed=seed)
        for at, predicted in cross_validate(learner, table, design.splitting).votes():
            right[run, rows.vote[at]] += (decided(predicted) == rows.outcome[at]) / design.repeats
            weight[run, rows.vote[at]] = 1
    cell = (rows.group * design.classes + rows.outcome)[first]
    hits = VoteScores(right, weight / np.bincount(cell)[cell], rows.outcome[first], rows.subject[first])
    return all_pairs(hits).p[0] <= 0.05


def _scores(pipeline, rows):
    first, votes = group_means(rows.vote, predict_rows(pipeline, rows))
    return {name: value[0] for name, value in rows.target.scores(rows.outcome[first], votes).items()}
