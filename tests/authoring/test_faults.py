"""For each check of a feature plugin, a step or a data set: a faulty plugin that it catches."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat import Cohort, Entry, Recording
from eegplat.workflows.plugins import plugin_verdicts

CALLS = count()


def verdict(base, **methods):
    members = {name: staticmethod(method) for name, method in methods.items()}
    [found] = plugin_verdicts(type("Faulty", (base,), members))
    return found


def cases(faults):
    return pytest.mark.parametrize(
        ("check", "words", "methods"), faults, ids=[f"{f[0]}: {f[1]}" for f in faults]
    )


def sd(windows):
    return windows.data.std(axis=-1)


def measuring(values, **methods):
    return {"measure": lambda windows: {"x": values(windows)}, **methods}


def centred_in_place(windows):
    windows.data[...] -= windows.data.mean(axis=-1, keepdims=True)
    return sd(windows)


def without_bad_channels(windows):
    columns = zip(windows.channels, sd(windows).T, strict=True)
    return {f"{name}/x": values for name, values in columns if not np.isnan(values).any()}


FEATURES = [
    ("columns", "<place>/<measure>", measuring(sd, compute=lambda w: {"x": sd(w)[:, 0]})),
    ("columns", "one value a window", measuring(sd, compute=lambda w: {"all/x": sd(w)[0]})),
    ("defined", "infinite", measuring(lambda w: sd(w) / 0)),
    ("defined", "is NaN", measuring(lambda w: np.log(w.data[..., 0]))),
    ("stable names", "other columns", {"measure": lambda w: {f"at{w.data[0, 0].argmax()}": sd(w)}}),
    ("stable names", "order", {"measure": lambda w: dict.fromkeys("ab" if len(w.data) % 2 else "ba", sd(w))}),
    ("repeatable", "Seed", measuring(lambda w: sd(w) + np.random.default_rng().random())),
    ("independent windows", "other windows", measuring(lambda w: sd(w) / sd(w).mean(axis=0))),
    ("independent windows", "order", measuring(lambda w: sd(w).cumsum(axis=0))),
    ("input unchanged", "writes", measuring(centred_in_place)),
    ("bad channel", "still has a value", measuring(lambda w: np.nan_to_num(sd(w)))),
    ("bad channel", "so is Fp1/x", measuring(lambda w: sd(w) - sd(w).mean(axis=1, keepdims=True))),
    ("bad channel", "other columns", measuring(sd, compute=without_bad_channels)),
    ("bad channel", "ValueError", measuring(lambda w: np.asarray_chkfinite(sd(w)))),
    ("flat signal", "infinite", measuring(lambda w: np.log(sd(w)))),
    ("short window", "IndexError", measuring(lambda w: w.data[..., 50])),
    ("short window", "infinite", measuring(lambda w: sd(w) / (w.data.shape[-1] - 2))),
    ("figures", "Figure", measuring(sd, figures=lambda examples: {"A plot": None})),
]


def changing(data):
    return {"apply": lambda recording: replace(recording, data=data(recording))}


def doubled_in_place(recording):
    recording.data[...] *= 2
    return recording


STEPS = [
    ("recording", "got ndarray", {"apply": lambda r: r.data}),
    ("finite", "NaN or infinite", changing(lambda r: np.log(r.data))),
    ("output_sfreq", "says 256 Hz", {"apply": lambda r: r.resampled(128)}),
    ("output_channels", "apply gives F3", {"apply": lambda r: r.pick(["F3"])}),
    ("repeatable", "Seed", changing(lambda r: r.data + np.random.default_rng().random())),
    ("input unchanged", "writes", {"apply": doubled_in_place}),
    ("bad channel", "comes out flat", changing(lambda r: np.nan_to_num(r.data))),
    ("bad channel", "spoilt too", changing(lambda r: r.data - r.data.mean(axis=0))),
    ("segments", "usable again", {"apply": lambda r: replace(r, segments=((0, -1),))}),
    ("segments", "reach the output", changing(lambda r: r.data - r.data.mean(axis=1, keepdims=True))),
    (
        "facts kept",
        "calibrated, line_freq, events",
        {"apply": lambda r: Recording(r.data, r.sfreq, r.channels)},
    ),
]

A, B = Entry("a", "a", "ill"), Entry("b", "b", "well")


def noise(microvolts=20, seed=0, channels=("F3", "F4"), **facts):
    return Recording(np.random.default_rng(seed).normal(0, microvolts, (2, 512)), 128, channels, **facts)


def cohort(listing=lambda: [A, B], signal=noise, **facts):
    return {"cohort": lambda: Cohort(listing(), **facts), "load": lambda entry: signal()}


DATASETS = [
    ("listing", "no recording", cohort(list)),
    ("listing", "got list", {"cohort": lambda: [A, B]}),
    ("listing", "must be text", cohort(lambda: [Entry(1, 1)])),
    ("listing", "lost.edf", cohort(lambda: [replace(A, files=[Path("lost.edf")])])),
    ("listing", "two sheets", cohort(problems=["There are two sheets."])),
    ("unique ids", "the id a", cohort(lambda: [A, replace(B, recording="a")])),
    ("labels", "several labels", cohort(lambda: [A, replace(B, subject="a")])),
    ("labels", "got 1", cohort(lambda: [replace(A, label=1)])),
    ("labels", "positive", cohort(positive="sick")),
    ("stable listing", "order", cohort(lambda: [A, B] if next(CALLS) % 2 else [B, A])),
    ("stable listing", "other entries", cohort(lambda: [A, replace(B, recording=str(next(CALLS)))])),
    ("channels", "T3 for T7", cohort(signal=lambda: noise(channels=("T3", "F4")))),
    ("channels", "one name", cohort(signal=lambda: noise(channels=("F4", "F4")))),
    *(("plausible units", "microvolts", cohort(signal=lambda s=s: noise(s))) for s in (2e-5, 2e-2, 2e4)),
    ("repeatable", "another signal", cohort(signal=lambda: noise(seed=None))),
]


def table(values, index="ab"):
    return cohort() | {"table": lambda: pd.DataFrame({"x": values()}, list(index))}


TABLES = [
    ("table", "infinite", table(lambda: [1, np.inf])),
    ("table", "lacks the recording b", table(lambda: [1, 2], "ac")),
    ("table", "another table", table(lambda: [1, next(CALLS)])),
]


@cases(FEATURES)
def test_a_faulty_feature(check, words, methods):
    assert words in verdict(eegplat.ChannelFeatures, **methods).failures[check]


@cases(STEPS)
def test_a_faulty_step(check, words, methods):
    assert words in verdict(eegplat.Preprocessing, **methods).failures[check]


@cases(DATASETS + TABLES)
def test_a_faulty_data_set(check, words, methods):
    failures = verdict(eegplat.TableDataset if "table" in methods else eegplat.Dataset, **methods).failures
    assert list(failures) == [check] and words in failures[check]


@pytest.mark.parametrize(
    ("base", "methods", "faults"),
    [
        (eegplat.ChannelFeatures, measuring(sd), FEATURES),
        (eegplat.Preprocessing, changing(lambda r: 2 * r.data), STEPS),
        (eegplat.Dataset, cohort(), DATASETS),
    ],
)
def test_the_sound_twin_passes_and_no_check_lacks_a_fault(base, methods, faults):
    found = verdict(base, **methods)
    assert found.status == "passed" and set(found.passed) == {check for check, _, _ in faults}


def test_uncalibrated_signals_may_have_any_size():
    assert verdict(eegplat.Dataset, **cohort(signal=lambda: noise(2e4, calibrated=False))).status == "passed"


def test_nan_on_an_ordinary_signal_is_allowed_with_a_notice():
    def spindles(windows):
        eegplat.notice("Windows without a spindle have no spindle duration.")
        return sd(windows) * np.nan

    assert verdict(eegplat.ChannelFeatures, **measuring(spindles)).status == "passed"
