from dataclasses import replace

import mne
import numpy as np
import pytest

import eegplat
from eegplat_plugins.datasets.adhd_children import AdhdChildren
from eegplat_plugins.datasets.simulated import Simulated
from eegplat_plugins.preprocessing.fir import Fir
from eegplat_plugins.preprocessing.interpolate import Interpolate
from tests.plugins.waves import noise, recording, sine, with_notices

pytestmark = pytest.mark.filterwarnings("error")
DATASET = Simulated(subjects=6, seconds=20)
CLEAN = DATASET.load(DATASET.cohort().entries[0])
SAMPLES = CLEAN.data.shape[1]


def spoilt(given=CLEAN, **channels):
    data = given.data.copy()
    for name, signal in channels.items():
        data[given.channels.index(name)] = signal
    return replace(given, data=data)


def own(name):
    return CLEAN.pick([name]).data[0]


def test_sound_recordings_are_left_as_they_are():
    brief = spoilt(C3=own("C3") + 900 * noise(SAMPLES) * (np.arange(SAMPLES) < 400), Cz=own("Cz") + 5e4)
    for given in (brief, *map(DATASET.load, DATASET.cohort().entries), recording(noise(6, 2000))):
        assert Interpolate().apply(given) is given


@pytest.mark.parametrize("gain", [1, 1e-6])
@pytest.mark.parametrize(
    ("why", "signal"),
    [
        ("flat, NaN or marked bad", np.nan),
        ("flat", 70.0),
        ("flat", 0.01 * own("C3")),
        ("noisy", 10 * own("C3")),
        ("noisy", own("C3") + 40 * sine(50, 20)),
        ("uncorrelated", own("C3")[::-1]),
    ],
)
def test_each_kind_of_bad_channel_is_rebuilt(why, signal, gain):
    given = spoilt(C3=signal)
    out, said = with_notices(Interpolate().apply, replace(given, data=gain * given.data))
    assert out.repaired == ("C3",) and f"that are {why} were rebuilt" in said
    assert np.corrcoef(out.pick(["C3"]).data[0], own("C3"))[0, 1] > 0.7
    assert np.array_equal(spoilt(out, C3=0).data, gain * spoilt(C3=0).data)


def test_several_are_found_at_once_and_the_options_choose():
    given = spoilt(F3=np.nan, C3=20 * own("C3"), P3=90 * noise(SAMPLES), O2=own("O2")[::-1])
    assert Interpolate().apply(given).repaired == ("F3", "C3", "P3", "O2")
    assert Interpolate(find=(), always=("t4",)).apply(given).repaired == ("T8", "F3")
    assert Interpolate(noise_ratio=99, min_correlation=0.01).apply(given).repaired == ("F3",)
    out, said = with_notices(Interpolate(max_share=0.2).apply, given)
    assert out.segments == () and "max_share=0.2" in said and "4 of 19 (F3, C3, P3, O2)" in said


def test_what_lies_between_segments_condemns_no_channel():
    given = replace(spoilt(C3=np.where(np.arange(SAMPLES) < 2000, 0, own("C3"))), segments=((2000, -1),))
    assert Interpolate().apply(given).repaired == ()
    assert Interpolate().apply(replace(spoilt(C3=np.nan), segments=((0, 2),))).repaired == ("C3",)


def test_channels_need_positions():
    given = replace(spoilt(Fp1=np.nan, C3=np.nan), channels=("X1", *CLEAN.channels[1:]))
    out, said = with_notices(Interpolate().apply, given)
    assert out.repaired == ("C3",) and np.isnan(out.data).any(axis=1).sum() == 1
    assert "neither checked nor rebuilt (X1)" in said
    with pytest.raises(eegplat.UserError, match="at least 4 channels with 10-05 names"):
        Interpolate().apply(given.pick(["X1", "F3", "F4", "O1"]))
    with pytest.raises(eegplat.UserError, match="always: the recording has no Oz"):
        Interpolate(always=("Oz",)).apply(CLEAN)


def test_a_real_channel_is_rebuilt_as_mne_rebuilds_it(real_data):
    dataset = AdhdChildren(real_data / "adhd-children")
    child = Fir().apply(dataset.load(dataset.cohort().entries[0]))
    raw = mne.io.RawArray(child.data, mne.create_info(list(child.channels), 128, "eeg"), verbose="error")
    raw.set_montage("colin27_1005")
    for names in (["Cz"], ["F4", "P3"], ["Fp1", "O2", "T7"]):
        theirs = raw.copy()
        theirs.info["bads"] = names
        ours = Interpolate().apply(spoilt(child, **dict.fromkeys(names, np.nan)))
        np.testing.assert_allclose(ours.data, theirs.interpolate_bads(verbose="error").get_data(), atol=0.01)
