"""One simulated cohort each, for what the audit says of a covariate."""

import numpy as np
from scipy.special import expit, ndtri

from eegplat.audit.confounds import ALARM_P, STRONG_AUC, confounds
from eegplat.audit.matched_subjects import answers_of, following_p, matched_score
from eegplat.audit.positive_control import predicted_demographics
from eegplat.audit.regress_leak import leaking_columns
from eegplat.evaluation.crossval import cross_validate
from tests.tables import (
    labelled_rows,
    method,
    simulated_rows,
    splitter,
    varying_rows,
    with_covariate,
    with_values,
)


def ages_of(seed, label, auc):
    """One value for each label, which alone tells the classes apart with this AUC."""
    return np.random.default_rng([seed, 7]).normal(size=len(label)) + np.sqrt(2) * ndtri(auc) * label


def varying_cohort(seed, slope, subjects=30, effect=0.0):
    """Age decides how many of a subject's recordings are positive, if there is a `slope`; so does chance."""
    age, chance = np.random.default_rng([seed, 7]).normal(size=(2, subjects))
    rows = varying_rows(seed, expit(slope * age + chance), effect)
    return rows, np.repeat(age, 8)[:, None]


def link_with_varying_labels(seed, slope):
    """Whether p is 0.05 or less, whether it is an alarm, and the AUC."""
    rows, age = varying_cohort(seed, slope)
    found = confounds(rows, {"age": age}, seed)["age"]
    return found.p <= 0.05, found.p <= ALARM_P, found.auc


def link(seed, auc, subjects=28):
    """Whether the interval holds the true AUC, the covariate is cleared, and p is 0.05 or less."""
    rows = simulated_rows(seed, subjects, windows=1, features=4)
    found = confounds(rows, {"age": ages_of(seed, rows.outcome, auc)[:, None]}, seed)["age"]
    return found.low <= auc <= found.high, found.p > 0.05 and found.high < STRONG_AUC, found.p <= 0.05


def confounded_cohort(seed, effect, carried, subjects=80, patients=40, auc=0.85, labels_vary=False):
    """The condition moves four features by `effect`, and age moves four others by `carried`."""
    if labels_vary:
        rows, age = varying_cohort(seed, 1.5, subjects, effect)
    else:
        label = 1 * (np.arange(subjects) < patients)
        rows, age = labelled_rows(seed, label, effect, windows=2), ages_of(seed, label, auc)[:, None]
    rows.features.values[:, 4:8] += carried * age[rows.recording]
    return rows, age


def learning(seed, **cohort):
    """The score; the score among those alike; whether its interval holds 0.5; whether each test rejects."""
    rows, age = confounded_cohort(seed, **cohort)
    evaluation = cross_validate(method(seed=seed), rows, splitter())
    answers = answers_of(evaluation)
    found = matched_score(answers, age, seed)
    rejects = found.p <= 0.05, following_p(answers, age, seed) <= 0.05
    return evaluation.score("subject"), found.score, found.low <= 0.5 <= found.high, *rejects


def regressed_noise(seed, shape=np.round, subjects=60):
    """Noise of this shape, with an age that follows the label to be regressed out."""
    rows = simulated_rows(seed, subjects)
    noise = shape(np.random.default_rng([seed, 8]).normal(size=rows.features.values.shape))
    return with_covariate(with_values(rows, noise), ages_of(seed, np.arange(subjects) % 2, 0.92))


def regress_leak(seed, classifier, shape=np.round, **options):
    """What noise scores, and whether the run says that `regress` leaks."""
    rows, learner = regressed_noise(seed, shape), method(classifier, seed=seed, **options)
    score = cross_validate(learner, rows, splitter("subject_holdout")).score("subject")
    return score, bool(leaking_columns(learner, rows))


def age_is_predicted(seed, carried, subjects=60):
    rows, age = confounded_cohort(seed, 0.0, carried, subjects, subjects // 2, auc=0.5)
    [finding] = predicted_demographics(rows, {"age": age}, simulated=False, seed=seed)
    return finding.metrics["age_p"] <= 0.05
