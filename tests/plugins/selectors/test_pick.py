import numpy as np
import pytest

import eegplat
from eegplat_plugins.estimators.picking import NameSelector
from eegplat_plugins.features.emd_asymmetry import PAIR_SETS
from eegplat_plugins.selectors.pick import Pick

NAMES = [
    "spectrum/F3/theta",
    "spectrum/F3/alpha1",
    "spectrum/T7/theta",
    "spectrum/FC3/alpha2",
    "spectrum/E12/theta",
    "poincare/frontal/area",
    "information/F3-F4/cip",
    "information/P4-F3/cip",
    "information/T7-O2/cip",
    "age",
]


def picked(places=(), measures=(), names=NAMES):
    numbers = np.arange(len(names), dtype=float)[None]
    selector = Pick(places, measures).build(0).fit(numbers, feature_names=names)
    kept = selector.transform(numbers)[0].astype(int).tolist()
    assert selector.get_feature_names_out(names).tolist() == [names[number] for number in kept]
    return kept


@pytest.mark.parametrize(
    ("places", "measures", "expected"),
    [
        (("F3",), (), [0, 1, 6, 7]),
        (("t3",), (), [2, 8]),
        (("EEG T7-REF",), (), [2, 8]),
        (("E12", "FC3"), (), [3, 4]),
        (("F4-F3",), (), [6]),
        (("T3-O2",), (), [8]),
        (("frontal",), (), [0, 1, 5, 6]),
        (("Central",), (), [3]),
        (("fronto_parietal",), (), [7]),
        (("temporo_occipital",), (), [8]),
        ((), ("theta",), [0, 2, 4]),
        ((), ("alpha*", "age"), [1, 3, 9]),
        (("frontal",), ("theta", "area"), [0, 5]),
        ((), (), list(range(10))),
    ],
)
def test_picks(places, measures, expected):
    assert picked(places, measures) == expected


@pytest.mark.parametrize("name", PAIR_SETS)
def test_a_set_of_emd_asymmetry_gives_the_columns_that_its_own_option_would(name):
    pairs = list(dict.fromkeys(" ".join(PAIR_SETS.values()).split()))
    kept = picked((name,), names=[f"emd_asymmetry/{pair}/imf1_phase_median" for pair in pairs])
    assert {pairs[number] for number in kept} == set(PAIR_SETS[name].split())


@pytest.mark.parametrize(
    ("places", "measures", "message"),
    [
        (("F3", "Cz"), (), "places has 'Cz', which matches no column. Available: F3, frontal, T7, .*F3-F4"),
        (("frontl",), (), "Did you mean 'frontal'"),
        (("F3-T7",), (), "places has 'F3-T7'"),
        (("parietal",), (), "places has 'parietal'"),
        ((), ("theta", "beta*"), "measures has 'beta.*Available: theta, alpha1, alpha2, area, cip, age"),
        (("T7",), ("area",), "The measures there: theta, cip"),
    ],
)
def test_a_name_that_matches_nothing_lists_what_exists(places, measures, message):
    with pytest.raises(eegplat.UserError, match=message):
        picked(places, measures)


def test_a_caps_own_numbers_belong_to_a_region_only_by_its_montage():
    names = [f"spectrum/{bank}{number}/alpha" for bank in "ABCD" for number in range(1, 33)]
    rows, selector = np.zeros((2, len(names)), float), NameSelector(places=["frontal"])
    kept = selector.fit(rows, feature_names=names, montage="biosemi128").get_feature_names_out(names)
    assert "spectrum/C21/alpha" in kept and "spectrum/A19/alpha" not in kept  # they lie at Fz and Pz
    with pytest.raises(eegplat.UserError, match=r"dataset\.montage"):
        NameSelector(places=["central"]).fit(rows, feature_names=names)
