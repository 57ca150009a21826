import sys

import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.features.mne_features import MneFeatures
from tests.plugins.waves import first, noise, windows

package = pytest.importorskip("mne_features")
FUNCTIONS = [*package.get_univariate_funcs(256), *package.get_bivariate_funcs(256)]
DATA = noise(2, 4, 256)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_function_gives_the_packages_values_or_its_failure(function):
    plugin, given = MneFeatures((function,)), windows(DATA, 256)
    try:
        expected = package.feature_extraction.extract_features(DATA, 256, [function], separator="_")
    except ValueError:
        assert function == "spect_slope"
        with pytest.raises(UserError, match="Use features=aperiodic"):
            plugin.compute(given)
        return
    columns = plugin.compute(given)
    np.testing.assert_allclose(np.column_stack(list(columns.values())), expected)
    assert all(name.count("/") == 1 for name in columns)


def test_columns_name_their_channels_beyond_the_tenth():
    data, channels = noise(12, 128), tuple(f"E{n}" for n in range(12))
    values = first(MneFeatures(("ptp_amp",)), data, channels=channels)
    assert values == pytest.approx({f"E{n}/ptp_amp": np.ptp(data[n]) for n in range(12)})


def test_params_reach_the_function():
    params = {
        "quantile__q": [0.1, 0.9],
        "pow_freq_bands__freq_bands": {"a": [1, 4], "b": [4, 8]},
        "pow_freq_bands__ratios": "all",
    }
    values = first(MneFeatures(("quantile", "pow_freq_bands"), params), DATA)
    assert values["F4/quantile_1"] == pytest.approx(np.quantile(DATA[0, 1], 0.9))
    power = {name: values[f"C3/pow_freq_bands_{name}"] for name in ("a", "b", "a_over_b")}
    assert power["a_over_b"] == pytest.approx(power["a"] / power["b"])


def test_a_bad_channel_spoils_only_its_pairs_and_the_eigenvalues():
    plugin = MneFeatures(("phase_lock_val", "time_corr"))
    values = first(plugin, DATA[0] * [[1], [np.nan], [1], [1]])
    others = first(plugin, DATA[0, [0, 2, 3]], channels=("F3", "C3", "C4"))
    assert {name: v for name, v in values.items() if not np.isnan(v)} == pytest.approx(
        {name: v for name, v in others.items() if not name.startswith("all/")}
    )


def test_mistakes_are_named():
    with pytest.raises(UserError, match=r"no 'hurst'.*hurst_exp"):
        first(MneFeatures(("hurst",)), DATA)
    with pytest.raises(UserError, match="'kmax' must be function__argument"):
        MneFeatures(("higuchi_fd",), {"kmax": 8})
    with pytest.raises(UserError, match="Invalid parameter k "):
        first(MneFeatures(("higuchi_fd",), {"higuchi_fd__k": 8}), DATA)


def test_says_which_extra_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_features", None)
    with pytest.raises(UserError, match=r"\[mne-features\]"):
        first(MneFeatures(), DATA)
