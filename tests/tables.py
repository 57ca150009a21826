"""Simulated feature tables, and methods to fit on them, for tests that need no signals."""

from dataclasses import replace

import numpy as np

import eegplat
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import recording_rows
from eegplat.registry.discovery import registry


def simulated_rows(seed=0, subjects=40, effect=0.0, windows=6, features=20, classes=2, sites=1):
    """Each subject has her own mean (SD 1) and noisy windows (SD 1). `effect` shifts four features."""
    place = np.arange(subjects)
    return labelled_rows(seed, place % classes, effect, windows, features, place // classes % sites)


def labelled_rows(seed, labels, effect=0.0, windows=6, features=20, sites=()):
    """The same for subjects of these classes. `effect` may be one value a subject."""
    rng = np.random.default_rng(seed)
    entries = [eegplat.Entry(f"s{n:04}", f"s{n:04}", f"class{label}") for n, label in enumerate(labels)]
    each = recording_rows(eegplat.Cohort(entries), sites=list(sites))
    means = rng.normal(size=(len(labels), features))
    means[:, :4] += (effect * each.label)[:, None]
    return _with_windows(each, means, windows, rng)


def site_rows(seed, patients=(6, 24, 6, 24), size=30, effect=0.0, effect_sd=0.0):
    """Sites of `size` with so many `patients`. Each has its own offsets (SD 1), and its own effect."""
    rng, site = np.random.default_rng([*np.atleast_1d(seed), 1]), np.repeat(np.arange(len(patients)), size)
    labels = np.concatenate([np.arange(size) < count for count in patients]).astype(int)
    effects = rng.normal(effect, effect_sd, len(patients))[site]
    rows = labelled_rows(seed, labels, effects, windows=2, sites=[f"lab{n:02}" for n in site])
    return replace(rows, values=rows.values + rng.normal(size=(len(patients), 20))[rows.site])


def varying_rows(seed, shares, effect=0.0, recordings=8):
    """Each subject has her own mean, and `recordings` that are positive with her probability in `shares`."""
    rng = np.random.default_rng(seed)
    entries = [
        eegplat.Entry(f"s{n:04}", f"s{n:04}/{trial}", f"class{int(rng.random() < share)}")
        for n, share in enumerate(shares)
        for trial in range(recordings)
    ]
    each = recording_rows(eegplat.Cohort(entries, labels_vary=True))
    means = rng.normal(size=(len(shares), 20))[each.subject] + rng.normal(size=(len(entries), 20)) / 2
    means[:, :4] += effect * each.label[:, None]
    return _with_windows(each, means, 2, rng)


def with_covariate(rows, values):
    """The rows, with one value a recording to regress out."""
    table = np.column_stack([rows.values, values[rows.recording]])
    return replace(rows, values=table, columns=[*rows.columns, "covariate/age/value"], covariates=1)


def method(classifier="logistic", selectors=(), grid=None, seed=0, **options):
    known = registry()
    chosen = [known.find("selector", name).configured({}) for name in selectors]
    return Method(chosen, known.find("classifier", classifier).configured(options), seed, grid or {})


def _with_windows(each, means, windows, rng):
    rows = each.take(np.repeat(np.arange(len(means)), windows))
    values = means[rows.recording] + rng.normal(size=(len(rows.label), means.shape[1]))
    return replace(rows, values=values, columns=[f"simulated/all/x{n}" for n in range(means.shape[1])])
