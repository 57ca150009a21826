"""A channel is EEG because something says so, and never because nothing rules it out."""

import numpy as np
import pytest

from eegplat import UserError, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, signal

OLD = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2", "T3", "T6", "Fz", "Pz")
SITES = (*OLD[:8], "T7", "P8", "Fz", "Pz")
SAMPLE = np.arange(512)


def series(pattern, last, first=1):
    return [pattern.format(number) for number in range(first, last + 1)]


def channels(folder, names):
    """The channels that are read from a file with these names."""
    file = writers.mat(folder / "a.mat", x=signal(3, len(names)), fs=SFREQ, labels=np.array(names, object))
    return read_recording(file).channels


@pytest.mark.parametrize(
    "pattern",
    [
        "{site}[{n}]", "{n}:{site}", "ch{n}_{site}", "chan{site}", "{site}_uV", "{site}:REF", "{site} - A1",
        "{site}A2", "{site}-(A1+A2)/2", "{site}-LinkedEars", "EEG {site}-CPz", "{site}(Cz)", "POL {site}",
        "{site}_filtered", "b'{site}'", "{site} {site}-REF",
    ],
)  # fmt: skip
def test_a_site_is_known_under_any_decoration(tmp_path, pattern):
    names = [pattern.format(site=site, n=n) for n, site in enumerate([*OLD, "Pg1", "EOGL"], 1)]
    assert channels(tmp_path, names) == SITES


def test_a_site_under_two_names_or_with_a_space(tmp_path):
    assert channels(tmp_path, ["T7/T3", "T6 (P8)", "CP 6", "Fp1"]) == ("T7", "P8", "CP6", "Fp1")


@pytest.mark.parametrize(
    "spare", ["POL X{}", "DC{:02}", "Ch{}", "{}", "EEG {}-REF", "Input {}", "BIP{}", "Never heard of {}"]
)
@pytest.mark.parametrize("count", [1, 100])
def test_spare_inputs_never_outvote_the_sites(tmp_path, spare, count):
    assert channels(tmp_path, [*OLD, *series(spare, 12 + count, 13)]) == SITES


@pytest.mark.parametrize(
    ("cap", "others"),
    [
        (series("A{}", 32) + series("B{}", 32), [*series("EXG{}", 8), "GSR1", "Erg1", "Plet", "Strain"]),
        ([name for bank in "ABCDEFGH" for name in series(bank + "{}", 4)], series("I{}", 8)),
        ([*series("E{}", 32), "Cz"], ["Chin", "Left Leg", *series("DIN{}", 40)]),
        (series("Ch{}", 8), ["Humidity", "Light"]),
        ([*series("Z{}", 6), "F3", *series("L{}", 9), "F4", *series("R{}", 9)], ["BIP1"]),
        (series("V{}", 4), []),
    ],
)
def test_a_numbered_cap_is_read_without_its_sensors(tmp_path, cap, others):
    assert list(channels(tmp_path, cap + others)) == cap


@pytest.mark.parametrize("names", [series("Pressure{}", 8), ["voltage", "current"], ["x", "y", "z"]])
def test_names_that_say_nothing_of_eeg_need_the_user(tmp_path, names):
    with pytest.raises(UserError, match=r"no EEG channel.*dataset\.channels"):
        channels(tmp_path, names)
    assert list(read_recording(tmp_path / "a.mat", channels=names[:2]).channels) == names[:2]


def test_two_numberings_that_both_fit_are_a_question(tmp_path):
    with pytest.raises(UserError, match=r"either E1.* or El1.* may be the EEG"):
        channels(tmp_path, series("E{}", 8) + series("El{}", 8))


@pytest.mark.parametrize("values", [SAMPLE, SAMPLE % 128, -SAMPLE, 1.7e9 + SAMPLE // 12 / 10])
@pytest.mark.parametrize("names", [[*NAMES, "Pz"], series("E{}", 5), series("ch{}", 5)])
def test_no_name_makes_a_counter_or_a_clock_eeg(tmp_path, names, values):
    file = writers.text(tmp_path / "a.csv", writers.rows(np.vstack([signal(), values]), names))
    recording, notices = told(read_recording, file)
    assert list(recording.channels) == names[:4] and "by their values" in notices


def test_an_electrode_that_drifts_to_the_limit_stays_a_channel(tmp_path):
    data = signal()
    data[1] = np.minimum(SAMPLE**1.5 / 3, 83.9)
    assert read_recording(writers.text(tmp_path / "a.csv", writers.rows(data))).channels == NAMES


def test_an_equal_copy_is_dropped_and_another_needs_the_offered_option(tmp_path):
    names = [*NAMES, "F3"]
    recording, notices = told(
        read_recording, writers.edf(tmp_path / "a.edf", signal()[[0, 1, 2, 3, 1]], names)
    )
    assert recording.channels == NAMES and "F3 twice, with equal values" in notices
    with pytest.raises(UserError, match=r"dataset\.columns=\[1,2,3,4\]"):
        read_recording(file := writers.edf(tmp_path / "b.edf", names=names))
    np.testing.assert_allclose(read_recording(file, columns=[1, 2, 3, 4]).data, signal())
