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


def brain(sources):
    """Alpha, and a background source under each of the first channels."""
    background = np.random.default_rng(0).laplace(size=(len(POSITIONS), len(TIME)))
    slow = Fir(1, 15).apply(recording(background, channels=CHANNELS)).data
    placed = list(zip(POSITIONS.values(), slow, strict=True))[:sources]
    return spread(0, -0.9) * ALPHA + sum(8 * spread(x, y, 0.4) * source for (x, y), source in placed)


#: With alpha, more sources than channels, as in a head: no linear method can separate them all.
BRAIN = brain(19)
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


def assert_distortion(out, artefact, overall, worst_channel):
    """The error as a share of the brain's SD, and against the least that any spatial filter could leave."""
    error, mixed = out - BRAIN, (BRAIN + artefact).T
    least = mixed @ np.linalg.lstsq(mixed, BRAIN.T)[0] - BRAIN.T
    assert error.std() / BRAIN.std() == pytest.approx(overall, abs=0.02)
    assert max(error.std(axis=1) / BRAIN.std(axis=1)) == pytest.approx(worst_channel, abs=0.04)
    assert error.std() < 1.3 * least.std()


@pytest.mark.parametrize("eog", [None, (BLINKS + 5 * noise(len(TIME)))[None]], ids=["forehead", "eog"])
def test_removes_planted_blinks_and_leaves_the_alpha_rhythm(eog):
    out, notices = clean(BRAIN + EYE, eog=eog)
    assert "removed eye components (1 in all)" in notices
    assert abs(left_of(EYE, out - BRAIN)) < 0.02
    np.testing.assert_allclose(share(out, ALPHA), share(BRAIN, ALPHA), atol=0.02)
    assert (out - BRAIN).std() < 0.27 * EYE.std()
    assert_distortion(out, EYE, overall=0.19, worst_channel=0.64)


def test_blinks_go_without_a_trace_when_there_are_fewer_sources_than_channels():
    sparse = brain(15)
    error = clean(sparse + EYE)[0] - sparse
    assert error.std() < 0.03 * sparse.std() and error.std() < 0.04 * EYE.std()


@pytest.mark.parametrize(
    ("kind", "artefact", "left", "distortion"),
    [
        ("heart", HEART, 0.02, (0.22, 0.51)),
        ("muscle", MUSCLE, 0.06, (0.23, 0.94)),
        ("focal", POPS, 0.02, (0.03, 0.15)),
    ],
    ids=["heart", "muscle", "focal"],
)
def test_removes_each_other_kind_unless_told_not_to(kind, artefact, left, distortion):
    out, notices = clean(BRAIN + artefact, ecg=BEATS[None])
    assert f"removed {kind} components (1 in all)" in notices
    assert abs(left_of(artefact, out - BRAIN)) < left
    assert_distortion(out, artefact, *distortion)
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
