from dataclasses import replace

import numpy as np
import pytest

import eegplat
from eegplat.prediction.familiarity import Traits, fit_profile, reasons
from eegplat_plugins.datasets.simulated import Simulated
from tests.benchmarks.results_cohorts import flagged_by_features, strange_signals
from tests.trials.unfamiliar import false_flags


@pytest.mark.parametrize("subjects", [12, 60])
def test_about_one_new_person_in_twenty_is_flagged(subjects):
    assert 0.01 < np.mean([false_flags(seed, subjects) for seed in range(25)]) < 0.08


def test_a_shift_in_a_small_block_is_not_hidden_by_a_large_one():
    rng = np.random.default_rng(0)

    def traits(count, shift):
        blocks = {"large": rng.normal(size=(count, 2000)), "small": rng.normal(shift, size=(count, 5))}
        return Traits(blocks, np.full(count, np.nan), np.zeros(count), np.full(count, 9), np.arange(count))

    found = reasons(fit_profile(traits(60, 0)), traits(20, 4))
    assert all("small features far from the training data's" in own for own in found)


def test_a_saved_model_says_how_a_recording_is_unfamiliar_and_still_answers(store):
    eegplat.run("dataset.subjects=24", "dataset.seconds=16")
    dataset = Simulated(subjects=30, seconds=16)
    usual = dataset.load(dataset.cohort().entries[0])
    faint, brief = (
        replace(usual, data=usual.data / 20),
        eegplat.Recording(usual.data[:, :520], 128, usual.channels),
    )
    found = eegplat.load_model("latest").predict([usual, faint, brief, *strange_signals(usual)])
    assert list(found["unfamiliar"]) == [False, *[True] * 5] and found["p_patient"].notna().all()
    assert (
        found["reason"][0] == ""
        and "only one window" in found["reason"][2]
        and "undefined" in found["reason"][5]
    )
    assert (
        float(found["reason"][1].split()[1]) == pytest.approx(20, rel=0.4)
        and "times smaller" in found["reason"][1]
    )


@pytest.mark.slow
def test_the_msu_baseline_flags_budapest_by_its_features_alone(store, real_data):
    options = ("experiment=baseline", "test_dataset.unit=uncalibrated")
    own, other = flagged_by_features(real_data, "msu", "budapest", *options)
    assert own <= 0.1 and other >= 0.9
    model = eegplat.run(
        "experiment=baseline", "cohorts=msu", {"cohorts.msu.path": real_data / "msu-schizophrenia"}
    ).model
    dataset = (
        eegplat.registry.discovery.registry()
        .find("dataset", "msu_schizophrenia")
        .cls(real_data / "msu-schizophrenia")
    )
    found = model.predict(strange_signals(dataset.load(dataset.cohort().entries[0])))
    assert found["unfamiliar"].all() and found["reason"].str.contains("features").all()
