"""Positions, sites and mirror pairs, against MNE's montages and the makers' own maps."""

import mne
import numpy as np
import pytest

from eegplat.errors import UserError
from eegplat.recordings.electrodes import Electrodes, check_same_cap

BIOSEMI = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
EGI = [f"E{number}" for number in range(1, 130)]


def by_mne(names, montage):
    info = mne.create_info(names, 1.0, "eeg").set_montage(montage)
    return np.array([channel["loc"][:3] for channel in info["chs"]])


@pytest.mark.parametrize("name", [n for n in mne.channels.get_builtin_montages() if "artinis" not in n])
def test_every_montage_gives_the_positions_of_mne(name):
    names = mne.channels.make_standard_montage(name).ch_names
    names = [own for own in names if own not in ("T3", "T4", "T5", "T6") and own[0] not in "N"]
    np.testing.assert_allclose(Electrodes(names, name).positions(), by_mne(names, name))


def test_sites_need_no_montage_and_older_montage_names_are_taken():
    names = ["Fp1", "C3", "C4", "A1"]
    np.testing.assert_array_equal(Electrodes(names).positions(), by_mne(names, "colin27_1005"))
    assert Electrodes(names, "Standard_1020").montage == "colin27_1020"
    with pytest.raises(UserError, match="Did you mean 'biosemi128'"):
        Electrodes(names, "biosemi_128")


@pytest.mark.parametrize(
    ("names", "montage"),
    [(BIOSEMI, "biosemi128"), (BIOSEMI[:64], "biosemi64"), (EGI[:128], "GSN-HydroCel-128")],
)
def test_a_numbered_cap_has_no_sites_and_the_remedy_places_it(names, montage):
    cap = Electrodes(names)
    assert not any(cap.sites) and not cap.placed and not cap.mirror_pairs() and cap.at("C3") is None
    with pytest.raises(UserError, match=r"preprocessing=csd needs .*dataset\.montage") as refusal:
        cap.positions("preprocessing=csd")
    assert refusal.value.args[0].options == {"dataset.montage": montage}
    assert Electrodes(names, montage).positions().shape == (len(names), 3)


def test_a_few_channels_of_a_numbered_cap_stay_numbers():
    assert Electrodes(["C3", "C4"]).sites == ("C3", "C4")
    assert Electrodes(BIOSEMI).only(["C3", "C4"]).sites == (None, None)
    assert Electrodes([f"C{number}" for number in range(1, 9)]).placed == ()
    assert Electrodes(["C3", "C4"], "biosemi128").regions() == ("frontal", "frontal")


def test_sites_among_the_numbers_of_an_egi_cap_are_sites():
    names = ["F3" if name == "E24" else "C3" if name == "E36" else name for name in EGI]
    assert Electrodes(names).placed == ("F3", "C3")
    expected = by_mne([*EGI[:128], "Cz"], "GSN-HydroCel-129")
    np.testing.assert_allclose(Electrodes(names, "GSN-HydroCel-129").positions(), expected)


@pytest.mark.parametrize(
    ("names", "montage", "known"),
    [
        (BIOSEMI, "biosemi128", "Cz:A1 Pz:A19 Oz:A23 Fz:C21 Fp1:C29 C3:D19 C4:B22 T7:D23 O2:A28 F4:C4"),
        (BIOSEMI[:64], "biosemi64", "Fp1:A1 C3:A13 Oz:A29 Fpz:B1 Cz:B16 O2:B32"),
        (EGI, "GSN-HydroCel-129", "Cz:E129 Pz:E62 Oz:E75 F3:E24 F4:E124 C3:E36 O1:E70 F7:E33"),
    ],
)
def test_the_channel_at_a_site_is_the_one_on_the_makers_map(names, montage, known):
    expected = dict(pair.split(":") for pair in known.split())
    assert {site: Electrodes(names, montage).at(site) for site in expected} == expected


def test_mirror_pairs_lie_opposite_each_other():
    cap = Electrodes(BIOSEMI, "biosemi128")
    places = dict(zip(BIOSEMI, cap.positions(), strict=True))
    pairs = cap.mirror_pairs()
    assert ("B22", "D19") in pairs
    assert 2 * len(pairs) == sum(abs(place[0]) > 1e-3 for place in places.values())
    for right, left in pairs:
        assert places[right][0] > 0
        np.testing.assert_allclose(places[right] * [-1, 1, 1], places[left], atol=1e-4)


def test_info_has_the_files_own_names():
    info = Electrodes(["EEG 001", "EEG 002", "VREF"], "GSN-HydroCel-129").info(250)
    assert info.ch_names == ["EEG 001", "EEG 002", "VREF"] and info["sfreq"] == 250
    expected = by_mne(["E1", "E2", "Cz"], "GSN-HydroCel-129")
    np.testing.assert_allclose([channel["loc"][:3] for channel in info["chs"]], expected)


@pytest.mark.parametrize(
    ("names", "one", "other"),
    [
        (["C3", "C4"], None, "numbered"),
        (["C3", "C4"], "biosemi128", None),
        (BIOSEMI, "biosemi128", "biosemi256"),
    ],
)
def test_caps_that_give_one_name_to_different_places_are_refused(names, one, other):
    with pytest.raises(UserError, match="different electrodes"):
        check_same_cap(names, one, other, "They")


@pytest.mark.parametrize(
    ("names", "one", "other"),
    [
        (["C3", "C4"], None, "biosemi64"),
        (BIOSEMI, None, "numbered"),
        (BIOSEMI, "biosemi128", "numbered"),
        (EGI[:128], "GSN-HydroCel-128", "GSN-HydroCel-129"),
    ],
)
def test_caps_that_agree_are_taken(names, one, other):
    assert check_same_cap(names, one, other, "They") is None
