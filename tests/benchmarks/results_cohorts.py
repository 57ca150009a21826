"""The tables of docs/results.md on several cohorts, on unfamiliar recordings and on numeric targets."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.configuration.overrides import from_python
from eegplat.evaluation.splitters import SubjectKFold
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import collecting
from eegplat.prediction.familiarity import fit_profile, reasons, traits_of
from eegplat.stages.checking import check_cohorts
from eegplat.stages.extracting import extract_rows
from eegplat.tracking.store import Store
from tests.benchmarks.results_common import with_interval
from tests.benchmarks.tables import header, row

POOLED = ("experiment=baseline", "preprocessing=[fir,rescale]")


def cohorts_at(data):
    folder = data / "budapest-schizophrenia"
    return {
        "msu": {"dataset": "msu_schizophrenia", "path": data / "msu-schizophrenia"},
        "budapest": {
            "dataset": "folder",
            "path": folder,
            "labels": folder / "people.csv",
            "positive": "schizophrenia",
        },
    }


def cohorts():
    both = cohorts_at(Path(os.environ["EEGPLAT_TEST_DATA"]))
    header("Trained on", "Tested on", "Balanced accuracy", "AUC")

    def show(trained, tested, metrics, prefix):
        row(trained, tested, *(with_interval(metrics, prefix + m) for m in ("balanced_accuracy", "roc_auc")))

    pooled = eegplat.run(*POOLED, cohorts=both, study="cohorts").metrics
    show("Both", "Both, as the mean of the two", pooled, "subject/")
    for name in both:
        show("Both", name, pooled, f"cohort/{name}/")
    across = eegplat.run(*POOLED, "protocol=across_cohorts", cohorts=both, study="cohorts").metrics
    for trained in both:
        for tested in both:
            show(trained, tested, across, f"transfer/{trained}/{tested}/")


def flagged_by_features(data, first, second, *overrides):
    """The shares of the first cohort, held out, and of the second that their features alone flag."""
    both = cohorts_at(data)
    named = {
        group if key == "dataset" else f"{group}.{key}": value
        for group, name in (("dataset", first), ("test_dataset", second))
        for key, value in both[name].items()
    }
    settings = compose_one(from_python(overrides, named)).settings()
    cache = Cache(Store(settings.options.store).cache)
    with collecting():
        rows = extract_rows(settings, check_cohorts(settings, cache), cache).rows
    size = len(rows.metadata.entries)

    def share(training, tested):
        known, new = (traits_of(own, np.full(size, np.nan), np.full(size, 10)) for own in (training, tested))
        return np.array([bool(found) for found in reasons(fit_profile(known), new)])

    own = rows.take(rows.cohort == 0)
    splits = SubjectKFold(repeats=3).splits(own, 0)
    held_out = np.concatenate([share(own.take(split.train), own.take(split.test)) for split in splits])
    return held_out.mean(), share(own, rows.take(rows.cohort == 1)).mean()


def strange_signals(recording):
    """A sine, white noise, and the recording with most channels dead, each at the recording's amplitude."""
    rng, (channels, samples), size = np.random.default_rng(0), recording.data.shape, recording.data.std()
    phases = 2 * np.pi * 10 * np.arange(samples) / recording.sfreq + rng.uniform(0, 6, (channels, 1))
    dead = recording.data * (np.arange(channels) % 4 == 0)[:, None]
    signals = (size * np.sqrt(2) * np.sin(phases), size * rng.normal(size=(channels, samples)), dead)
    return [replace(recording, data=data) for data in signals]


def unfamiliar():
    data = Path(os.environ["EEGPLAT_TEST_DATA"])
    header("Model", "Its own held-out people", "The other cohort")
    as_given = ("experiment=baseline", "test_dataset.unit=uncalibrated")
    for name, arguments in {
        "MSU, the baseline": ("msu", "budapest", *as_given),
        "MSU, with `rescale`": ("msu", "budapest", *POOLED),
        "Budapest, with `rescale`": ("budapest", "msu", *POOLED),
    }.items():
        row(name, *(f"{100 * share:.0f} %" for share in flagged_by_features(data, *arguments)))


def targets():
    data = Path(os.environ["EEGPLAT_TEST_DATA"])
    budapest = ["experiment=baseline", {"cohorts": {"budapest": cohorts_at(data)["budapest"]}}]
    hbn = ["dataset=table", {"dataset.path": data / "hbn-table"}]
    header("Cohort", "Target", "Subjects", "R2", "MAE", "The dummy's MAE")
    for name, options, target in [
        ("HBN table", hbn, "age"),
        ("Budapest", budapest, "age"),
        ("Budapest", budapest, "panss"),
    ]:
        found = eegplat.run(*options, target=target, study="targets").metrics
        errors = (f"{found[metric]:.2f}" for metric in ("subject/mae", "dummy/mae"))
        row(name, target, int(found["n_subjects"]), with_interval(found, "subject/r2"), *errors)
