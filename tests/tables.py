"""Simulated feature tables, and methods to fit on them, for tests that need no signals."""

from dataclasses import replace

import numpy as np

import eegplat
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import recording_rows
from eegplat.registry.discovery import registry


def simulated_rows(seed=0, subjects=40, effect=0.0, windows=6, features=20, classes=2, sites=1):
    """Each subject has her own mean (SD 1) and noisy windows (SD 1). `effect` shifts four features."""
    rng = np.random.default_rng(seed)
    entries = [eegplat.Entry(f"s{n:04}", f"s{n:04}", f"class{n % classes}") for n in range(subjects)]
    each = recording_rows(eegplat.Cohort(entries), sites=[n // classes % sites for n in range(subjects)])
    means = rng.normal(size=(subjects, features))
    means[:, :4] += effect * each.label[:, None]
    rows = each.take(np.repeat(np.arange(subjects), windows))
    values = means[rows.subject] + rng.normal(size=(len(rows.label), features))
    return replace(rows, values=values, columns=[f"simulated/all/x{n}" for n in range(features)])


def method(classifier="logistic", selectors=(), grid=None, seed=0, **options):
    known = registry()
    chosen = [known.find("selector", name).configured({}) for name in selectors]
    return Method(chosen, known.find("classifier", classifier).configured(options), seed, grid or {})
