import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegplat import UserError, channel_name, channel_region, read_recording
from tests.recordings import writers
from tests.recordings.notices import told

SITES = [
    "Fp1",
    "Fpz",
    "AF7",
    "F10",
    "FCz",
    "FT9",
    "Cz",
    "T7",
    "TP10",
    "CPz",
    "P8",
    "POz",
    "O2",
    "Iz",
    "FCC5h",
]
CASES = st.sampled_from([str, str.upper, str.lower])


@given(
    st.sampled_from(SITES),
    st.sampled_from(["", "EEG ", "EEG.", "EEG_", " ", "RAW_"]),
    st.sampled_from(["", "-REF", "-Ref", "-LE", "-AVG", "-A1", "-M2", "-A1A2", ".", "..", " "]),
    CASES,
)
def test_every_decoration_of_a_site_gives_the_site(site, before, after, case):
    assert channel_name(case(before + site + after)) == site


@given(st.sampled_from(SITES), st.sampled_from(SITES), CASES)
def test_a_bipolar_channel_is_neither_of_its_ends(one, other, case):
    name = channel_name(case(f"EEG {one}-{other}"))
    assert name == f"{one}-{other}"
    assert channel_region(name) is None


@given(st.text(max_size=12) | st.text("EGFPZT0123-. AREh", max_size=12))
def test_naming_twice_changes_nothing(name):
    assert channel_name(channel_name(name)) == channel_name(name)


def test_old_temporal_names_are_modernised():
    assert [channel_name(n) for n in ("T3", "T4", "t5", "EEG T6-LE", "T3-T5")] == [
        "T7",
        "T8",
        "P7",
        "P8",
        "T7-P7",
    ]


@pytest.mark.parametrize(
    "names",
    [
        [f"{bank}{n}" for bank in "ABC" for n in range(1, 33)],
        ["E1", "E2", "E3", "Cz"],
        ["1", "2", "3"],
        ["left", "right"],
        ["Fp1-F7", "F7-T7", "T7-P7"],
    ],
)
def test_other_caps_keep_their_names(tmp_path, names):
    file = writers.edf(tmp_path / "a.edf", names=[*names, "Status"])
    assert list(read_recording(file).channels) == names


def test_channels_that_collide_are_both_named_and_either_can_be_chosen(tmp_path):
    file = writers.edf(tmp_path / "a.edf", names=["T3", "EEG T7-REF", "Cz", "O1"])
    with pytest.raises(UserError, match=r"'T3'.*'EEG T7-REF'.*both mean T7"):
        read_recording(file)
    chosen = read_recording(file, channels=["cz", "EEG T7-REF"])
    assert chosen.channels == ("Cz", "T7")
    np.testing.assert_allclose(chosen.data, writers.signal()[[2, 1]])


def test_other_sensors_are_left_out_with_a_notice(tmp_path):
    others = ["ECG", "VEOG", "COUNTER", "GYROX", "-", "-", "EMG chin", "A1", "CQ_F3"]
    data = writers.signal(channels=11)
    recording, notices = told(read_recording, writers.edf(tmp_path / "a.edf", data, ["F3", "F4", *others]))
    assert recording.channels == ("F3", "F4")
    np.testing.assert_allclose(recording.ecg, data[[2]])
    np.testing.assert_allclose(recording.eog, data[[3]])
    assert ", ".join(others) in notices


def test_a_missing_or_absent_channel_names_the_option(tmp_path):
    with pytest.raises(UserError, match=r"lacks Pz, named in dataset.channels"):
        read_recording(writers.edf(tmp_path / "a.edf"), channels=["Cz", "Pz"])
    with pytest.raises(UserError, match=r"no EEG channel among ECG, EMG"):
        read_recording(writers.edf(tmp_path / "b.edf", names=["ECG", "EMG"]))
