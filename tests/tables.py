"""Simulated feature tables, and methods to fit on them, for tests that need no signals."""

from dataclasses import fields, replace

import numpy as np

import eegplat
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import Block, recording_rows
from eegplat.evaluation.splitters import SPLITTERS
from eegplat.evaluation.targets import Classes, Continuous
from eegplat.registry.discovery import registry


def simulated_rows(seed=0, subjects=40, effect=0.0, windows=6, features=20, classes=2, sites=1):
    """Each subject has her own mean (SD 1) and noisy windows (SD 1). `effect` shifts four features."""
    place = np.arange(subjects)
    return labelled_rows(seed, place % classes, effect, windows, features, place // classes % sites)


def labelled_rows(seed, labels, effect=0.0, windows=6, features=20, sites=()):
    """The same for subjects of these classes. `effect` may be one value a subject."""
    rng = np.random.default_rng(seed)
    entries = [eegplat.Entry(f"s{n:04}", f"s{n:04}", f"class{label}") for n, label in enumerate(labels)]
    each = rows_of(eegplat.Cohort(entries), groups=list(sites))
    means = rng.normal(size=(len(labels), features))
    means[:, :4] += (effect * each.outcome)[:, None]
    return _with_windows(each, means, windows, rng)


def site_rows(seed, patients=(6, 24, 6, 24), size=30, effect=0.0, effect_sd=0.0):
    """Sites of `size` with so many `patients`. Each has its own offsets (SD 1), and its own effect."""
    rng, site = np.random.default_rng([*np.atleast_1d(seed), 1]), np.repeat(np.arange(len(patients)), size)
    labels = np.concatenate([np.arange(size) < count for count in patients]).astype(int)
    effects = rng.normal(effect, effect_sd, len(patients))[site]
    rows = labelled_rows(seed, labels, effects, windows=2, sites=[f"lab{n:02}" for n in site])
    return with_values(rows, rows.features.values + rng.normal(size=(len(patients), 20))[rows.group])


def varying_rows(seed, shares, effect=0.0, recordings=8):
    """Each subject has her own mean, and `recordings` that are positive with her probability in `shares`."""
    rng = np.random.default_rng(seed)
    entries = [
        eegplat.Entry(f"s{n:04}", f"s{n:04}/{trial}", f"class{int(rng.random() < share)}")
        for n, share in enumerate(shares)
        for trial in range(recordings)
    ]
    each = rows_of(eegplat.Cohort(entries, labels_vary=True))
    means = rng.normal(size=(len(shares), 20))[each.subject] + rng.normal(size=(len(entries), 20)) / 2
    means[:, :4] += effect * each.outcome[:, None]
    return _with_windows(each, means, 2, rng)


def target_rows(seed, subjects=60, effect=0.0, skewed=False, sites=0, visits=1, site_sd=0.0):
    """A score that moves four of 20 features by `effect` SDs for each SD of its own.

    Each of the `sites` has its own offsets in the features (SD 1) and in the score (`site_sd`). A subject's
    `visits` have scores around her own mean.
    """
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), visits)
    site = subject % max(sites, 1)
    severity = rng.normal(size=subjects)[subject] + (visits > 1) * rng.normal(size=len(subject)) / 2
    score = (np.exp(0.75 * severity) if skewed else severity) + site_sd * rng.normal(size=max(sites, 1))[site]
    entries = [
        eegplat.Entry(f"s{who:04}", f"r{n:05}", covariates={"score": float(score[n])})
        for n, who in enumerate(subject)
    ]
    each = recording_rows(
        eegplat.Cohort(entries), Continuous("score"), groups=[f"lab{n}" for n in site if sites]
    )
    means = (
        rng.normal(size=(subjects, 20))[subject] + bool(sites) * rng.normal(size=(max(sites, 1), 20))[site]
    )
    means[:, :4] += effect * severity[:, None]
    return _with_windows(each, means, 2, rng)


def with_predictors(rows, values):
    """The rows, with these (recordings, columns) as predictors."""
    block = Block(
        values, [f"covariate/x{n}/value" for n in range(values.shape[1])], "recording", "predictors"
    )
    return replace(rows, blocks={**rows.blocks, "predictors": block})


def with_covariate(rows, values):
    """The rows, with one value a recording to regress out."""
    values = np.reshape(values, (len(values), -1))
    block = Block(
        values, [f"covariate/x{n}/value" for n in range(values.shape[1])], "recording", "covariates"
    )
    return replace(rows, blocks={**rows.blocks, "covariates": block})


def with_values(rows, values):
    return rows.with_features(values, rows.features.columns)


def rows_of(cohort, duplicates=(), groups=()):
    return recording_rows(cohort, Classes(), duplicates, groups)


def splitter(name="subject_kfold", **options):
    """A protocol by its name, with those of the options that it has."""
    own = {field.name for field in fields(SPLITTERS[name])}
    return SPLITTERS[name](**{key: value for key, value in options.items() if key in own})


def method(classifier="logistic", selectors=(), grid=None, seed=0, **options):
    known = registry()
    chosen = [known.find("selector", name).configured({}) for name in selectors]
    return Method(chosen, known.find("classifier", classifier).configured(options), seed, grid or {})


def regression_method(regressor="ridge", seed=0, **options):
    return Method((), registry().find("regressor", regressor).configured(options), seed)


def _with_windows(each, means, windows, rng):
    rows = each.take(np.repeat(np.arange(len(means)), windows))
    values = means[rows.recording] + rng.normal(size=(len(rows), means.shape[1]))
    return rows.with_features(values, [f"simulated/all/x{n}" for n in range(means.shape[1])])
