"""A cap with its own numbers, from its files through a run to `predict`."""

import mne
import numpy as np
import pytest

import eegplat
from tests.recordings import writers
from tests.recordings.notices import told

CAP = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
LAB = ["dataset=folder", "dataset.path=lab"]


def biosemi(file, seed=0):
    return writers.edf(file, writers.signal(4, 128, seed=seed), CAP)


@pytest.fixture
def lab(store, tmp_path):
    return [biosemi(tmp_path / "lab" / "ab"[seed % 2] / f"s{seed}.edf", seed) for seed in range(4)]


def test_a_cap_stays_numbered_when_a_few_channels_are_read(tmp_path):
    file = biosemi(tmp_path / "a.edf")
    assert eegplat.read_recording(file).channels == tuple(CAP)
    few = eegplat.read_recording(file, channels=["C3", "C4"])
    assert eegplat.Electrodes(few.channels, few.montage).sites == (None, None)
    inputs = writers.edf(tmp_path / "b.edf", names=(names := [f"C{number}" for number in range(1, 17)]))
    assert eegplat.read_recording(inputs).channels == tuple(names)


def test_a_montage_of_another_cap_is_refused_or_doubted(tmp_path):
    file = biosemi(tmp_path / "a.edf")
    for wrong in ("standard_1005", "biosemi64", "GSN-HydroCel-128"):
        with pytest.raises(eegplat.UserError, match="biosemi128 fits"):
            eegplat.read_recording(file, montage=wrong)
    assert "all of biosemi128" in told(eegplat.read_recording, file, montage="biosemi256")[1]
    assert told(eegplat.read_recording, file, montage="BioSemi128")[1] == ""
    sites = writers.edf(tmp_path / "b.edf", names=["Fp1", "Fp2", "C3", "C4", "O1", "O2"])
    for channels in ([], ["C3", "C4"]):
        with pytest.raises(eegplat.UserError, match="need no montage"):
            eegplat.read_recording(sites, montage="biosemi128", channels=channels)


@pytest.mark.parametrize(
    "step",
    [
        "features=asymmetry",
        "features=emd_asymmetry",
        "features=hjorth features.hjorth.regions=true",
        "features=hjorth preprocessing=interpolate",
        "features=asymmetry preprocessing=channels preprocessing.channels.keep=[C3,C4]",
    ],
)
def test_no_step_takes_the_numbers_for_sites(lab, cli, step):
    status, _, error = cli("features", *LAB, *step.split(), "output=out.csv")
    assert status == 2 and "dataset.montage" in error
    assert error.rstrip().endswith(" dataset.montage=biosemi128") or "keep" in step


def test_steps_get_the_positions_of_the_montage(lab):
    options = [*LAB, "dataset.montage=biosemi128", "preprocessing=[]"]
    places = mne.channels.make_standard_montage("biosemi128").get_positions()["ch_pos"]
    pairs = {name.split("/")[1] for name in eegplat.features(options, "features=asymmetry") if "/" in name}
    assert len(pairs) == 55
    for right, left in (pair.split("-") for pair in pairs):
        np.testing.assert_allclose(places[right] * [-1, 1, 1], places[left], atol=1e-4)
    named = eegplat.features(options, "features=asymmetry", "features.asymmetry.pairs=[O2-O1]")
    assert "asymmetry/A28-A15/alpha" in named


def test_a_channel_is_rebuilt_as_mne_rebuilds_it(tmp_path):
    from eegplat_plugins.preprocessing.interpolate import Interpolate

    recording = eegplat.read_recording(biosemi(tmp_path / "a.edf"), montage="biosemi128")
    raw = writers.raw(recording.data, CAP).set_montage("biosemi128")
    raw.info["bads"] = ["C3"]
    theirs = raw.interpolate_bads(verbose="error").get_data() * 1e6
    np.testing.assert_allclose(Interpolate(find=(), always=("C3",)).apply(recording).data, theirs, atol=1e-3)


@pytest.mark.slow
def test_the_montage_keys_the_cache_and_reaches_the_saved_model(lab, tmp_path):
    options = [*LAB, "features=hjorth", "features.hjorth.regions=true"]
    tables = [eegplat.features(options, f"dataset.montage=biosemi{size}") for size in (128, 256)]
    assert not np.allclose(*(table["hjorth/frontal/mobility"] for table in tables), rtol=1e-6)
    result = eegplat.run(options, "dataset.montage=biosemi128", "protocol.folds=2", "protocol.repeats=1")
    model = eegplat.load_model(result.run_id)
    assert model.description["signals"]["montage"] == "biosemi128"
    bare = eegplat.Recording(writers.signal(4, 128), 128, tuple(CAP))
    np.testing.assert_allclose(model.predict(lab[0])["p_a"], model.predict(bare)["p_a"], atol=1e-6)
    with pytest.raises(eegplat.UserError, match="different electrodes"):
        model.predict(lab[0], reader={"montage": "biosemi256"})


def test_dropouts_of_a_channel_that_is_always_rebuilt_cost_nothing(store, tmp_path):
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4"]
    data = writers.signal(12, 8)
    data[5, np.arange(12 * 128) % 384 < 128] = 0
    for label in "ab":
        writers.edf(tmp_path / "lab" / label / f"{label}1.edf", data + (label == "a"), names)
    steps = ["preprocessing=interpolate", "preprocessing.interpolate.always=[C4]"]
    table = eegplat.features(LAB, steps, "preprocessing.interpolate.find=[]", "features=hjorth")
    assert len(table) == 6 and table["hjorth/C4/mobility"].notna().all()
