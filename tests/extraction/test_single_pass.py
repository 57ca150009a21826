import shutil

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.extraction.extract import _type_for
from eegplat_plugins.datasets.folder import Folder
from eegplat_plugins.datasets.simulated import Simulated
from eegplat_plugins.features.spectrum import Spectrum
from tests.processes import statuses
from tests.simulated import CHANNELS, simulated_signal, write_edf, write_fif, write_lab

LAB = ["dataset=folder", "dataset.path=lab"]
pytestmark = pytest.mark.usefixtures("store")


@pytest.fixture
def files(tmp_path):
    return write_lab(tmp_path / "lab")


@pytest.fixture
def decoded(monkeypatch):
    names = []
    for kind in (Folder, Simulated):
        monkeypatch.setattr(
            kind,
            "load",
            lambda self, entry, load=kind.load: names.append(entry.recording) or load(self, entry),
        )
    return names


@pytest.fixture
def described(monkeypatch):
    """The number of windows in each call of the feature."""
    counts, measure = [], Spectrum.measure
    monkeypatch.setattr(
        Spectrum, "measure", lambda self, windows: counts.append(len(windows.data)) or measure(self, windows)
    )
    return counts


@pytest.mark.parametrize("case", ["edf", "no headers", "two rates", "common channels"])
def test_a_first_run_decodes_each_file_once(files, decoded, case):
    options = {"two rates": ["preprocessing=[resample,fir]"], "common channels": ["dataset.channels=common"]}
    if case == "no headers":
        for number, file in enumerate(files):
            write_fif(file.with_name(f"{file.stem}_raw.fif"), simulated_signal(number))
            file.unlink()
    elif case == "two rates":
        write_edf(files[5], simulated_signal(5, sfreq=256), 256)
    elif case == "common channels":
        write_edf(files[5], simulated_signal(5)[:3], channels=CHANNELS[:3])
    decoded.clear()
    eegplat.features(*LAB, *options.get(case, []))
    assert len(decoded) == len(set(decoded)) == 10


def test_a_pool_decodes_each_recording_once_and_a_new_cohort_alone(decoded):
    cohorts = {
        name: {"dataset": "simulated", "subjects": 6, "seconds": 8, "seed": n} for n, name in enumerate("abc")
    }
    eegplat.run(cohorts={name: cohorts[name] for name in "ab"})
    assert len(decoded) == 12
    eegplat.run(cohorts=cohorts)
    assert len(decoded) == 18


def test_bad_headers_stop_the_run_with_every_problem_and_before_any_feature(files, described):
    files[-1].write_bytes(files[-1].read_bytes()[:300])
    write_edf(files[-2], simulated_signal(8, sfreq=256), 256)
    with pytest.raises(eegplat.UserError, match=r"(?s)sampling rates.*s9.edf cannot be read"):
        eegplat.run(LAB)
    assert described == [] and statuses() == []


def test_a_fault_that_only_the_signal_shows_is_reported_before_a_run_is_opened(files):
    write_edf(files[-1], simulated_signal(9) * 1e4)
    with pytest.raises(eegplat.UserError, match=r"s9.edf cannot be read"):
        eegplat.run(LAB)
    assert statuses() == []


def test_a_wrong_forecast_changes_no_feature(tmp_path):
    for number in range(4):
        order = slice(None, None, 1 if number else -1)
        signal = simulated_signal(number)[order]
        write_fif(tmp_path / f"lab/a/s{number}_raw.fif", signal, channels=CHANNELS[order])
    eegplat.inspect(*LAB, store="checked_first")
    both = [eegplat.features(*LAB, features="covariance", store=own) for own in ("checked_first", "fresh")]
    pd.testing.assert_frame_equal(*both, check_exact=True)


@pytest.mark.parametrize("back_at_once", [False, True])
def test_a_file_replaced_between_hash_and_reading_poisons_nothing(files, monkeypatch, tmp_path, back_at_once):
    true, load = eegplat.features(*LAB, store="other"), Folder.load
    old, new = shutil.copy(files[0], tmp_path / "old"), write_edf(tmp_path / "new.edf", simulated_signal(30))

    def replaced_once(self, entry):
        if entry.files[0].name != files[0].name:
            return load(self, entry)
        monkeypatch.setattr(Folder, "load", load)
        new.replace(files[0])
        loaded = load(self, entry)
        if back_at_once:
            shutil.copy(old, files[0])
        return loaded

    monkeypatch.setattr(Folder, "load", replaced_once)
    assert eegplat.features(*LAB).equals(true) == back_at_once
    shutil.copy(old, files[0])
    pd.testing.assert_frame_equal(eegplat.features(*LAB), true)


@pytest.mark.parametrize("features", ["spectrum", "alpha_peak"])
def test_too_large_a_table_is_refused_from_one_window_and_before_a_run(described, features):
    with pytest.raises(eegplat.UserError, match=r"would hold about .* max_table_gb=0.01"):
        eegplat.run(
            ["dataset.subjects=10", "dataset.seconds=200", "window.overlap=0.9999", "max_table_gb=0.01"],
            features=features,
        )
    assert sum(described) <= 1 and statuses() == []


def test_only_a_large_table_whose_spread_survives_becomes_float32():
    values = np.random.default_rng(0).normal(size=(20, 100))
    assert _type_for([values], rows=1e5) is np.float32
    assert _type_for([values], rows=1e3) is _type_for([values, values + 1e9], rows=1e5) is np.float64
    assert _type_for([values * 1e50], rows=1e5) is np.float64
