"""One simulated study each, for corrections of sites, norms, meta-analysis and paired tests of regressors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import eegplat
from eegplat.evaluation.breakdown import within_sites
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.targets import Classes, Continuous
from eegplat.messages.notices import collecting
from eegplat.registry.discovery import registry
from eegplat.statistics import intervals, regression
from eegplat.statistics.meta_analysis import pool_scores, random_effects
from eegplat.statistics.paired_tests import VoteScores, against_best, paired_difference
from eegplat.statistics.winner import corrected_best
from eegplat_plugins.estimators.ridge import fit_ridge, vote_means
from eegplat_plugins.transforms.normative import Normative
from tests.tables import method, rows_of, splitter, with_covariate
from tests.trials.sweeping import simulated_sweep

#: A meta-analysis draws its cohorts from this many, which are simulated once for each 10,000 seeds.
POPULATION = 1000
FOLDS = 5


def corrected_sites(seed, correction, patients=(40, 10), effect=0.0, spread=1.0, protocol="subject_kfold"):
    """Sites of 50 with so many `patients`. Their offsets have the SD `spread`, and their gains differ too.

    Returns the headline balanced accuracy, that within sites, and whether its interval lies above chance.
    """
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(len(patients)), 50)
    label = np.concatenate([np.arange(50) < count for count in patients])
    entries = [
        eegplat.Entry(f"s{n:03}", f"s{n:03}", f"class{ill:d}", covariates={"site": f"lab{own}"})
        for n, (ill, own) in enumerate(zip(label.tolist(), site, strict=True))
    ]
    held_out = protocol == "leave_one_site_out"
    rows = rows_of(eegplat.Cohort(entries), groups=[f"lab{own}" for own in site] * held_out)
    rows = rows.take(np.repeat(np.arange(len(site)), 2))
    means = rng.normal(size=(len(site), 20)) + effect * label[:, None] * (np.arange(20) < 4)
    offsets, gains = spread * rng.normal(size=(2, len(patients), 20))[:, site[rows.recording]]
    values = (means[rows.recording] + rng.normal(size=(len(rows), 20))) * np.exp(0.3 * gains) + offsets
    rows, own = rows.with_features(values, [f"simulated/all/x{n}" for n in range(20)]), method(seed=seed)
    if correction == "regress":
        rows = with_covariate(rows, np.eye(len(patients))[site])
    elif correction:
        options = {"by": "site", "method": correction, "unseen": "adapt"}
        own = replace(own, transforms=[registry().find("transform", "harmonise").configured(options)])
    with collecting():
        evaluation = cross_validate(own, rows, splitter(protocol, repeats=1))
    within = within_sites(evaluation, seed)
    name = "within_site/balanced_accuracy"
    return evaluation.score(), within[name], within[f"{name}_low"] > 0.5


def z_scores(seed, controls, curved=False, skewed=False):
    """The mean, SD and share beyond 1.96 of 100 new controls in 20 features, and the training SD."""
    rng, count = np.random.default_rng(seed), controls + 100
    about = pd.DataFrame({"subject": np.arange(count), "age": rng.uniform(6, 60, count)})
    about["sex"] = rng.choice(["F", "M"], count)
    noise = np.exp(0.5 * rng.normal(size=(count, 20))) / 0.6 if skewed else rng.normal(size=(count, 20))
    trend = 2 * np.log(about["age"]) if curved else about["age"] / 15
    values = (trend + (about["sex"] == "M")).to_numpy()[:, None] + noise
    with collecting():
        norm = Normative().build(0)
        own = norm.fit_transform(values[:controls], about[:controls], ["control"] * controls, "control")
        new = norm.transform(values[controls:], about[controls:])
    return new.mean(), new.std(), np.mean(np.abs(new) > intervals.Z), own.std()


def simulated_regressors(seed, shares, subjects=40, skewed=False):
    """Ridge regressions on ten columns each, of which four explain that run's share of the target's variance.

    Returns their vote scores, their R2 with its interval, and their true R2, in the order of `shares`.
    """
    rng, fold = np.random.default_rng(seed), np.arange(subjects) % FOLDS
    target = (rng.gamma(2, size=subjects) - 2) / np.sqrt(2) if skewed else rng.normal(size=subjects)
    dummy = np.array([target[fold != own].mean() for own in range(FOLDS)])
    counts = intervals.bootstrap_counts(np.arange(subjects), np.zeros(subjects, int), False, 0)
    parts, estimates, true = [], [], []
    for share in shares:
        slopes = np.sqrt(share / (1 - share) / 4) * (np.arange(10) < 4)
        values, estimate, errors = (
            rng.normal(size=(subjects, 10)) + target[:, None] * slopes,
            np.empty(subjects),
            [],
        )
        for test in (fold == own for own in range(FOLDS)):
            means = vote_means(values[~test], target[~test], np.ones(np.sum(~test)), None, None)
            coef = fit_ridge(means, means.rows, None).coef
            intercept = means.target_mean - means.row_mean @ coef
            estimate[test] = values[test] @ coef + intercept
            errors.append((1 - slopes @ coef) ** 2 + coef @ coef + intercept**2)
        parts.append(Continuous("").vote_scores(target, np.column_stack([estimate, dummy[fold]])))
        resampled = regression.scores(target, estimate, dummy[fold], counts)["r2"]
        estimates.append([score := parts[-1].mean(), *regression.interval("r2", score, resampled, subjects)])
        true.append(1 - np.mean(errors) / (1 + np.mean(dummy**2)))
    votes = VoteScores(
        np.array(parts),
        np.ones((len(parts), subjects)),
        np.zeros(subjects, int),
        np.arange(subjects),
        Continuous("").vote_scales(target, np.column_stack([estimate, dummy[fold]])),
    )
    return votes, np.array(estimates), np.array(true)


def compared_regressors(seed, shares, **cohort):
    """Whether any run is called worse than the best; the best, corrected and true R2; the coverage."""
    votes, estimates, true = simulated_regressors(seed, shares, **cohort)
    order = np.argsort(-estimates[:, 0])
    votes, best = replace(votes, score=votes.score[order]), order[0]
    expected, low, high = corrected_best(votes, Continuous.bounds, *estimates[best])
    differ = (against_best(votes).corrected <= 0.05).any()
    return differ, estimates[best, 0], expected, true[best], low <= true[best] <= high


@cache
def population(series, effect, spread, numeric):
    """Cohorts of 30 to 120 subjects, whose effect varies with the SD `spread`. Two equal methods run on each.

    Each row holds the first method's score, its interval and its true score, the paired difference
    between the methods with its variance, and the number of subjects.
    """
    rng, found = np.random.default_rng(series), []
    for number in range(POPULATION):
        own, subjects, seed = (
            abs(rng.normal(effect, spread)),
            2 * int(rng.integers(15, 61)),
            [number, 1, series],
        )
        if numeric:
            votes, estimates, true = simulated_regressors(seed, [own**2 / (1 + own**2)] * 2, subjects)
            found.append([*estimates[0], true[0], *paired_difference(votes, 0, 1), subjects])
            continue
        votes, scores, true = simulated_sweep(seed, [own, own], subjects)
        first = int(rng.integers(2))  # they come with the best first
        counts = intervals.bootstrap_counts(votes.subject, votes.stratum, False, 0)
        ends = intervals.interval(scores[first], counts @ votes.score[first] / subjects, subjects, subjects)
        found.append(
            [scores[first], *ends, true[first], *paired_difference(votes, first, 1 - first), subjects]
        )
    return np.array(found)


def pooled(seed, cohorts, effect, spread, numeric=False):
    """The coverage and width of both intervals, and whether equal methods are said to differ."""
    every = population(seed // 10_000, effect, spread, numeric)
    drawn = every[np.random.default_rng(seed).choice(len(every), cohorts, replace=False)]
    found, true = (
        pool_scores(drawn[:, :3], drawn[:, 6], (Continuous if numeric else Classes).bounds),
        every[:, 3],
    )
    mean = 1 - np.exp(np.log(1 - true).mean()) if numeric else expit(logit(true).mean())
    return (
        found.low <= mean <= found.high,
        found.high - found.low,
        np.mean((found.prediction_low <= true) & (true <= found.prediction_high)),
        min(found.prediction_high - found.prediction_low, 2),
        random_effects(*drawn[:, 4:6].T).p <= 0.05,
    )
