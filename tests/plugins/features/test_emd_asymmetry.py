import numpy as np
import pytest
from PyEMD import EMD
from scipy import stats
from scipy.signal import hilbert

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.features.emd_asymmetry import PAIR_SETS, EmdAsymmetry

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def noise(channels, samples=256, count=2):
    data = 20 * np.random.default_rng(0).normal(size=(count, len(channels), samples))
    return eegplat.Windows(data, 128.0, tuple(channels))


def places(columns):
    return list(dict.fromkeys(name.split("/")[0] for name in columns))


def literal(signal, n_imfs):
    sifter = EMD()
    sifter.emd(signal / signal.std(), max_imf=n_imfs)
    values = {}
    for number, imf in enumerate(sifter.imfs * signal.std(), 1):
        for part, series in (("amplitude", np.abs(hilbert(imf))), ("phase", np.angle(hilbert(imf)))):
            q1, q2, q3 = np.percentile(series, [25, 50, 75])
            values[f"imf{number}_{part}_trimean"] = (q1 + 2 * q2 + q3) / 4
            values[f"imf{number}_{part}_median"] = q2
            values[f"imf{number}_{part}_kurtosis"] = stats.kurtosis(series, fisher=False)
            values[f"imf{number}_{part}_skewness"] = stats.skew(series)
    return values


@pytest.mark.parametrize("samples", [500, 501])
@pytest.mark.parametrize("backend", ["numba", "pyemd"])
def test_every_column_follows_the_literal_formula(backend, samples):
    windows = noise(["F4", "F3"], samples)
    columns = EmdAsymmetry(pairs=("F3-F4",), n_imfs=4, backend=backend).compute(windows)
    for w, (f4, f3) in enumerate(windows.data):
        first, second = literal(f3, 4), literal(f4, 4)
        expected = {f"F3-F4/{name}": first[name] - second[name] for name in first}
        assert {name: values[w] for name, values in columns.items()} == pytest.approx(expected, abs=1e-8)


def test_sines_differ_by_their_amplitudes_and_have_no_other_mode():
    sine = np.sin(2 * np.pi * np.arange(512) / 16)
    windows = eegplat.Windows(np.array([[30 * sine, 10 * sine]]), 128.0, ("O1", "O2"))
    with collecting() as notices:
        columns = EmdAsymmetry(pairs=("occipital",)).compute(windows)
    assert columns["O1-O2/imf1_amplitude_trimean"] == pytest.approx(20)
    assert np.isnan(columns["O1-O2/imf1_amplitude_kurtosis"])  # of a constant
    assert np.isnan(columns["O1-O2/imf2_amplitude_trimean"])
    assert sum(notice.count for notice in notices if "fewer than 6 IMFs" in notice.text) == 2


def test_a_window_does_not_depend_on_the_others():
    windows, feature = noise(["F3", "F4"], 1000, count=20), EmdAsymmetry(pairs=("F3-F4",))
    together = feature.compute(windows)
    alone = feature.compute(eegplat.Windows(windows.data[17:18], 128.0, windows.channels))
    np.testing.assert_allclose([v[17] for v in together.values()], [v[0] for v in alone.values()], atol=1e-12)


def test_parts_and_statistics_choose_the_columns():
    windows = noise(["F3", "F4"])
    some = EmdAsymmetry(("F3-F4",), parts=("phase",), statistics=("skewness",), n_imfs=2).compute(windows)
    every = EmdAsymmetry(("F3-F4",), n_imfs=2).compute(windows)
    assert list(some) == ["F3-F4/imf1_phase_skewness", "F3-F4/imf2_phase_skewness"]
    for name, values in some.items():
        np.testing.assert_array_equal(values, every[name])


def test_a_full_cap_has_all_ten_sets():
    cap = sorted({channel for pairs in PAIR_SETS.values() for channel in pairs.replace("-", " ").split()})
    windows = noise(cap, count=1)
    with collecting() as notices:
        sizes = [len(places(EmdAsymmetry((name,), n_imfs=1).compute(windows))) for name in PAIR_SETS]
    assert sizes == [5, 1, 4, 1, 15, 4, 4, 4, 4, 2]
    assert not notices


def test_a_smaller_cap_uses_the_pairs_it_has_and_names_the_rest():
    with collecting() as notices:
        columns = EmdAsymmetry(("frontal",), n_imfs=1).compute(noise(["F7", "F8", "F3", "F4", "Fp1"]))
    assert places(columns) == ["F3-F4", "F7-F8"]
    assert "Fp1-Fp2, F1-F2, F5-F6" in notices[0].text


def test_pairs_may_use_old_and_bipolar_names():
    feature = EmdAsymmetry(("t4-T3", "Fp1-F7-Fp2-F8"), n_imfs=1)
    assert places(feature.compute(noise(["T7", "T8", "Fp1-F7", "Fp2-F8"]))) == ["T8-T7", "Fp1-F7-Fp2-F8"]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (("F3-F4", "O1-O2"), "has O1-O2, but the recording lacks"),
        (("parietal",), "no pair of features.emd_asymmetry.pairs=parietal"),
        (("frontall",), "'frontall'.*The sets are frontal"),
        (("T3-T7",), "two different channels"),
    ],
)
def test_impossible_pairs_are_refused(pairs, message):
    with pytest.raises(eegplat.UserError, match=message):
        EmdAsymmetry(pairs).compute(noise(["F3", "F4"]))


def test_a_bad_or_flat_channel_spoils_only_its_own_pair():
    windows = noise(["F3", "F4", "O1", "O2"])
    windows.data[0, 0], windows.data[1, 1] = np.nan, 7.0
    for name, values in EmdAsymmetry(n_imfs=2).compute(windows).items():
        assert np.isnan(values).all() if name.startswith("F3") else np.isfinite(values).all()


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
def test_modes_that_never_settle_are_counted(backend):
    windows = noise(["F3", "F4"], 64, count=1)
    # Level envelopes leave this wave as it is, with two more zero crossings than turns.
    windows.data[0, 0] = np.tile([0.0, 1, 1, 1, 0, -1, -1, -1], 8)
    windows.data[0, 0, -1] = 1.0
    with collecting() as notices:
        columns = EmdAsymmetry(("F3-F4",), n_imfs=1, backend=backend).compute(windows)
    assert [notice.count for notice in notices if "did not converge" in notice.text] == [1]
    assert np.isfinite(columns["F3-F4/imf1_amplitude_median"]).all()


def test_envelopes_that_swell_across_a_dropout_are_counted():
    windows = noise(["F3", "F4"], 2000, count=1)
    feature = EmdAsymmetry(("F3-F4",), n_imfs=1)
    with collecting() as notices:
        feature.compute(windows)
        assert not notices
        windows.data[0, 0, 500:1500] = 0.0
        feature.compute(windows)
    assert [notice.count for notice in notices if "signal's range" in notice.text] == [1]
