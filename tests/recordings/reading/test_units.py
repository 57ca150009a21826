import numpy as np
import pytest

from eegplat import UserError, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import signal


@pytest.mark.parametrize(
    ("unit", "scale"),
    [(b"V", 1e-6), (b"mV", 1e-3), (b"uV", 1), (b"UV", 1), (b"nV", 1e3), (b"\xb5V", 1), (b"\xc2\xb5V", 1),
     (b"\xce\xbcV", 1), (b"\x83\xcaV", 1), (b"microV", 1)],
)  # fmt: skip
def test_any_stated_unit_gives_the_same_signal(tmp_path, unit, scale):
    file = writers.edf(tmp_path / "a.edf", unit="unitunit", scale=scale)
    file.write_bytes(file.read_bytes().replace(b"unitunit", unit.ljust(8)))
    recording, notices = told(read_recording, file)
    np.testing.assert_allclose(recording.data, signal(), atol=1e-9)
    assert not notices


@pytest.mark.filterwarnings("ignore::UserWarning:pybv")
@pytest.mark.parametrize("unit", ["V", "mV", "uV", "nV"])
def test_brainvision_units_give_the_same_signal(tmp_path, unit):
    file = writers.brainvision(tmp_path / "a.vhdr", unit)
    np.testing.assert_allclose(read_recording(file).data, signal(), atol=1e-4)


@pytest.mark.parametrize(
    ("stated", "scale", "true"),
    [("", 1e-6, "V"), ("uV", 1e-6, "V"), ("V", 1, "uV"), ("mV", 1, "uV"), ("", 1e-3, "mV")],
)
def test_a_blank_or_wrong_unit_names_the_option_that_mends_it(tmp_path, stated, scale, true):
    file = writers.edf(tmp_path / "a.edf", unit=stated, scale=scale)
    with pytest.raises(UserError, match=rf"dataset\.unit to the true unit \({true} would fit\)"):
        read_recording(file)
    np.testing.assert_allclose(read_recording(file, unit=true).data, signal(), atol=1e-9)


def test_microvolts_are_never_assumed_in_silence(tmp_path):
    recording, notices = told(read_recording, writers.edf(tmp_path / "a.edf", unit=""))
    np.testing.assert_allclose(recording.data, signal())
    assert "dataset.unit" in notices


def test_the_option_spares_a_file_whose_own_unit_is_right(tmp_path):
    recording, notices = told(read_recording, writers.edf(tmp_path / "a.edf"), unit="V")
    np.testing.assert_allclose(recording.data, signal())
    assert "own unit was kept" in notices


def test_a_wrong_option_is_refused_too(tmp_path):
    with pytest.raises(UserError, match="said to be in V"):
        read_recording(writers.text(tmp_path / "a.csv"), unit="V")


def test_uncalibrated_numbers_stay_as_they_are(tmp_path):
    file = writers.npy(tmp_path / "a.npy", signal() * 1e5)
    recording = read_recording(file, sfreq=128, unit="uncalibrated")
    assert not recording.calibrated
    np.testing.assert_array_equal(recording.data, signal() * 1e5)


def test_offsets_flat_channels_and_holes_do_not_sway_the_check(tmp_path):
    data = signal(20) + 60_000.1
    data[:3], data[3, :1500], data[3, -1] = 0.1, 7.0, np.nan
    recording = read_recording(writers.npy(tmp_path / "a.npy", data), sfreq=128)
    np.testing.assert_array_equal(recording.data, data)
