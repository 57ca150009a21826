"""ICA on simulated recordings, whose brain and artefact parts are known."""

from dataclasses import replace

import numpy as np
import pytest

from eegplat_plugins.datasets.adhd_children import AdhdChildren
from eegplat_plugins.datasets.simulated import POSITIONS, Simulated
from eegplat_plugins.preprocessing.fir import Fir
from eegplat_plugins.preprocessing.ica import Ica
from eegplat_plugins.preprocessing.reference import Reference
from tests.plugins.waves import noise, recording, sine, with_notices

CHANNELS = tuple(POSITIONS)
TIME = np.arange(80 * 128) / 128
ALPHA = 15 * sine(10, 80) * (1 + sine(0.13, 80))


def spread(x, y, reach=0.5):
    return np.exp(-0.5 * ((np.array(list(POSITIONS.values())) - (x, y)) ** 2).sum(axis=1) / reach**2)[:, None]


def pulses(onsets, width):
    wave = np.exp(-0.5 * ((TIME - onsets[:, None]) / width) ** 2).sum(axis=0)
    return wave - wave.mean()


def brain():
    background = np.random.default_rng(0).laplace(size=(len(POSITIONS), len(TIME)))
    slow = Fir(1, 15).apply(recording(background, channels=CHANNELS)).data
    # With alpha and three artefacts, these make 19 sources: no linear method can separate more.
    sources = list(zip(POSITIONS.values(), slow, strict=True))[:15]
    return spread(0, -0.9) * ALPHA + sum(8 * spread(x, y, 0.4) * source for (x, y), source in sources)


BRAIN = brain()
BLINKS = 150 * pulses(np.random.default_rng(1).uniform(1, 79, 20), 0.06)
BEATS = 60 * pulses(np.arange(0.4, 80, 0.83), 0.015)
BURSTS = 20 * Fir(35, None).apply(recording(noise(len(TIME)))).data[0] * (sine(0.1, 80) > 0.5)
EYE, HEART = spread(0, 1.15) * BLINKS, (spread(-1.5, -0.5, 1) - spread(1.5, 0.5, 1)) * BEATS
MUSCLE = spread(1, 0) * BURSTS
POPS = np.outer(np.array(CHANNELS) == "C3", 100 * pulses(np.arange(3, 80, 7.0), 0.05))


def clean(data, step=None, channels=CHANNELS, **facts):
    out, notices = with_notices((step or Ica()).apply, recording(data, channels=channels, **facts))
    return out.data, notices


def share(data, wave):
    """How much of the wave each channel holds."""
    return data @ wave / (wave @ wave)


def left_of(artefact, residue):
    return np.sum(residue * artefact) / np.sum(artefact**2)


@pytest.mark.parametrize("eog", [None, (BLINKS + 5 * noise(len(TIME)))[None]], ids=["forehead", "eog"])
def test_removes_planted_blinks_and_leaves_the_alpha_rhythm(eog):
    out, notices = clean(BRAIN + EYE, eog=eog)
    assert "removed eye components (1 in all)" in notices
    assert abs(left_of(EYE, out - BRAIN)) < 0.02
    np.testing.assert_allclose(share(out, ALPHA), share(BRAIN, ALPHA), atol=0.02)
    assert (out - BRAIN).std() < 0.15 * EYE.std()


@pytest.mark.parametrize(("kind", "artefact"), [("heart", HEART), ("muscle", MUSCLE), ("focal", POPS)])
def test_removes_each_other_kind_unless_told_not_to(kind, artefact):
    out, notices = clean(BRAIN + artefact, ecg=BEATS[None])
    assert f"removed {kind} components (1 in all)" in notices
    assert abs(left_of(artefact, out - BRAIN)) < 0.05
    np.testing.assert_array_equal(
        clean(BRAIN + artefact, Ica(("eye",)), ecg=BEATS[None])[0], BRAIN + artefact
    )


def test_a_clean_recording_loses_nothing():
    out, notices = clean(BRAIN, eog=np.full((1, len(TIME)), 0.1))
    np.testing.assert_array_equal(out, BRAIN)
    assert "nothing to remove" in notices
    assert "no ECG channel" in notices


def test_the_f_row_never_stands_in_for_the_eog():
    out, notices = clean((BRAIN + EYE)[2:], channels=CHANNELS[2:])
    np.testing.assert_array_equal(out, (BRAIN + EYE)[2:])
    assert "no EOG, Fp or AF channel" in notices


def test_the_cap_takes_eyes_first():
    out, notices = clean(BRAIN + EYE + MUSCLE + POPS, Ica(max_removed=1))
    assert "max_removed=1 or a third of all components (2 in all)" in notices
    assert [left_of(part, out - BRAIN) for part in (EYE, MUSCLE, POPS)] == pytest.approx([0, 1, 1], abs=0.05)


def test_is_seeded_and_ignores_the_unit():
    out, _ = clean(BRAIN + EYE)
    np.testing.assert_array_equal(clean(BRAIN + EYE)[0], out)
    np.testing.assert_allclose(clean((BRAIN + EYE) * 370, calibrated=False)[0] / 370, out, atol=1e-6)


def test_rounding_errors_are_not_magnified_when_the_fit_does_not_converge():
    dataset = Simulated()
    data = dataset.load(dataset.cohort().entries[2]).data
    out, notices = clean(data)
    assert "had not converged" in notices
    np.testing.assert_allclose(clean(data * 1e-6 * 1e6)[0], out, atol=1e-9)


def test_average_reference_with_a_bad_channel_and_a_gap():
    def prepared(data):
        data = np.where(np.array(CHANNELS)[:, None] == "Cz", np.nan, data)
        return Reference().apply(recording(data, channels=CHANNELS, segments=((0, 5000), (5100, -1))))

    good = np.ix_(np.array(CHANNELS) != "Cz", np.r_[:5000, 5100 : len(TIME)])
    out = Ica().apply(prepared(BRAIN + EYE)).data
    assert np.isnan(out[CHANNELS.index("Cz")]).all()
    assert abs(left_of(prepared(EYE).data[good], (out - prepared(BRAIN).data)[good])) < 0.02


def test_is_skipped_on_too_little_data():
    data = (BRAIN + EYE)[:, : 20 * 19**2 - 1]
    out, notices = clean(data)
    np.testing.assert_array_equal(out, data)
    assert "19 channels need at least 7220 samples" in notices
    assert "at least 4 independent channels" in clean(data[:3], channels=CHANNELS[:3])[1]


def test_removes_blinks_planted_in_real_eeg(real_data):
    dataset = AdhdChildren(real_data / "adhd-children")
    children = (dataset.load(entry) for entry in dataset.cohort().entries)
    child = Fir().apply(next(child for child in children if child.seconds >= 80))
    real = child.pick(CHANNELS).data[:, : len(TIME)]
    planted = EYE * 10 * real.std() / 150
    out = Ica(("eye",)).apply(replace(child, data=real + planted, channels=CHANNELS)).data
    assert abs(left_of(planted, out - real)) < 0.1

    def occipital_alpha(data):
        return Fir(8, 13).apply(recording(data[-2:])).data.var()

    assert occipital_alpha(out) == pytest.approx(occipital_alpha(real), rel=0.05)
