"""The lower rate against the full-rate computation, within the bounds that docs/speed.md gives."""

from dataclasses import replace

import numpy as np
import pytest

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.extraction.bad_samples import without_faults
from eegplat.extraction.cache import Cache
from eegplat.extraction.lower_rate import FilteredRecording
from eegplat.messages.notices import collecting
from eegplat_plugins.features import _spectra
from eegplat_plugins.preprocessing.fir import Fir

BOTH = "features=[spectrum,covariance]"


def chain_of(overrides):
    return compose_one(overrides.split()).settings().chain


def both_ways(chain, recording):
    """The factors, the features as a run computes them, and those of every sample."""
    signal = chain.filtered(recording)
    lower = np.hstack([block.values for block in chain.describe(chain.computed, signal)])
    factors = [signal.factor_for(step.plugin) for step in chain.computed]
    return factors, lower, chain.rows(chain.preprocess(recording))[1]


def assert_within_bound(lower, full):
    np.testing.assert_array_equal(np.isnan(lower), np.isnan(full))
    defined = ~np.isnan(full).all(axis=0)
    assert np.nanmax(np.abs(lower - full)[:, defined] / np.nanstd(full[:, defined], axis=0)) < 0.01


@pytest.fixture(scope="module")
def eeg(real_data):
    """A minute of real EEG at 500 Hz."""
    with collecting():
        return without_faults(eegplat.read_recording(next(real_data.glob("eegmat/**/Subject01_2.edf"))))


def noise(sfreq=500, seconds=20):
    data = np.random.default_rng(0).normal(size=(3, round(sfreq * seconds))).cumsum(axis=1)
    return eegplat.Recording(data, sfreq, ("F3", "F4", "O1"))


@pytest.mark.parametrize(
    ("overrides", "factors"),
    [
        ("experiment=baseline", [4, 4]),
        (f"{BOTH} window.seconds=2 window.overlap=0.5", [4, 4]),
        (f"{BOTH} window.seconds=1", [2, 2]),
        (f"{BOTH} preprocessing.fir.highpass=null", [4, 4]),
        (f"{BOTH} preprocessing=[reference,fir] features.covariance.shrinkage=1e-6", [4, 4]),
        (f"{BOTH} preprocessing=butterworth preprocessing.butterworth.order=8", [2, 2]),
    ],
)
def test_real_eeg_with_gaps_and_a_bad_channel_keeps_the_bound(eeg, overrides, factors):
    data = eeg.data.copy()
    data[:, 9001:9500], data[3] = 1e6, np.nan
    broken = replace(eeg, data=data, segments=((3, 9001), (9501, 11502), (11502, 11507), (11507, 30001)))
    found, lower, full = both_ways(chain_of(overrides), broken)
    assert found == factors and not np.array_equal(lower, full, equal_nan=True)
    assert_within_bound(lower, full)


@pytest.mark.parametrize("added", ["offset", "drift", "mains", "spike", "volts"])
def test_what_dwarfs_the_eeg_keeps_the_bound(eeg, added):
    time = np.arange(eeg.data.shape[1]) / eeg.sfreq
    data = {
        "offset": lambda: eeg.data + 3e5,
        "drift": lambda: eeg.data + 2e3 * time,
        "mains": lambda: eeg.data + sum(500 * np.sin(2 * np.pi * f * time) for f in (60, 120, 180)),
        "spike": lambda: eeg.data + 1e5 * (np.arange(len(time)) == 7001),
        "volts": lambda: eeg.data * 1e-6,
    }[added]()
    highpass = "null" if added == "offset" else 1
    chain = chain_of(f"{BOTH} preprocessing.fir.highpass={highpass}")
    assert_within_bound(*both_ways(chain, replace(eeg, data=data))[1:])


@pytest.mark.parametrize(
    "overrides",
    [
        "features=[hjorth,autoregressive,connectivity,aperiodic]",
        "preprocessing.fir.lowpass=null",
        "preprocessing=[fir,reference]",
        "features.spectrum.bands={low:[1,40],high:[40,70]}",
        "window.seconds=4.002",
        "window.overlap=0.0005",
    ],
)
def test_whatever_does_not_allow_a_lower_rate_gets_every_sample(overrides):
    factors, lower, full = both_ways(chain_of(overrides), noise())
    assert set(factors) == {1}
    np.testing.assert_array_equal(lower, full)


def test_a_feature_does_not_depend_on_the_features_beside_it():
    alone = both_ways(chain_of("features=spectrum"), noise())[1]
    factors, lower, full = both_ways(chain_of("features=[spectrum,hjorth]"), noise())
    assert factors == [4, 1]
    np.testing.assert_array_equal(lower, np.hstack([alone, full[:, alone.shape[1] :]]))


@pytest.mark.parametrize(("times", "factor"), [((1.0, 6.008), 4), ((1.0, 6.004), 2), ((1.0, 6.002), 1)])
def test_windows_around_events_keep_their_times(times, factor):
    recording = replace(noise(), events=tuple((time, "go") for time in times))
    chain = chain_of("window.events=[go]")
    signal = chain.filtered(recording)
    assert signal.factor_for(chain.computed[0].plugin) == factor
    [lower], [full] = signal.cut(factor), signal.cut(1)
    assert (lower.onsets, lower.events, lower.sfreq) == (times, ("go", "go"), 500 / factor)
    np.testing.assert_allclose(lower.data, full.data[..., ::factor], atol=0.01)


@pytest.mark.parametrize(("factor", "seconds"), [(3, 40), (5, 0.5)])
def test_the_fir_skips_the_samples_that_the_plain_way_drops(factor, seconds):
    recording = noise(600, seconds)
    [fast], [plain] = (cls.apply_decimated(Fir(), recording, factor) for cls in (Fir, eegplat.Preprocessing))
    np.testing.assert_allclose(fast, plain, atol=0.01)


@pytest.mark.parametrize("lowpass", [5, 40, 100])
def test_the_fir_leaves_nothing_above_its_band_limit(lowpass):
    from mne.filter import create_filter

    gain = np.abs(np.fft.rfft(create_filter(None, 500, 1, lowpass, verbose="error"), 50_000))
    assert gain[round(100 * Fir(lowpass=lowpass).band_limit(500)) :].max() < 0.005


@pytest.mark.parametrize(
    ("features", "transform"),
    [("covariance,connectivity", "_tapered_transform"), ("aperiodic,spectrum", "_mean_periodogram")],
)
def test_features_share_a_transform_and_get_their_own_values(features, transform, monkeypatch):
    signal = FilteredRecording(noise(128), (chain := chain_of(f"features=[{features}]")).window)
    apart = [chain.describe([step], signal)[0].values for step in chain.computed]
    calls, compute = [], getattr(_spectra, transform)
    monkeypatch.setattr(_spectra, transform, lambda *given: calls.append(1) or compute(*given))
    for block, own in zip(chain.describe(chain.computed, signal), apart, strict=True):
        np.testing.assert_array_equal(block.values, own)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("recipe", "unit"),
    [
        ("experiment=baseline", ["subject", "window"]),
        # Its solver stops within 0.01 of the optimum, so any rounding moves single windows by up to that.
        pytest.param("classifier=logistic", ["subject"], marks=pytest.mark.slow),
    ],
)
def test_a_run_on_real_eeg_keeps_its_probabilities(real_data, store, monkeypatch, recipe, unit):
    folder = real_data / "budapest-schizophrenia"
    options = [recipe, "dataset=folder", f"dataset.path={folder}", f"dataset.labels={folder / 'people.csv'}"]
    monkeypatch.setattr("eegplat.extraction.extract.LARGE_TABLE", 1)
    with collecting():
        lower = eegplat.run(options).predictions.groupby(unit)["p_control"].mean()
        monkeypatch.setattr("eegplat.extraction.extract.LARGE_TABLE", np.inf)
        monkeypatch.setattr(FilteredRecording, "factor_for", lambda self, plugin: 1)
        Cache(store / "cache").clear()
        full = eegplat.run(options).predictions.groupby(unit)["p_control"].mean()
    assert 0 < np.abs(lower - full).max() < 0.005
