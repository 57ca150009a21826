"""Replacing a channel or a band by other people's."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from eegplat.extraction.channel_band_swap import surrogate_of, without_each_part
from tests.plugins.waves import CHANNELS, noise, sine, windows

MIXING = np.eye(6) + 0.5


def person(seed, extra=0.0, samples=512, sfreq=128):
    data = MIXING @ noise(20, 6, samples, seed=seed)
    data[:, 2] += extra
    return windows(data, sfreq)


def power(given, freq):
    return welch(given.data, 128, nperseg=128)[1][..., freq].mean(axis=0)


def without(given, surrogates=None):
    surrogates = [surrogate_of(one, 10) for one in surrogates or (person(1), person(2))]
    return {name: changed for (_, name), changed in without_each_part(given, surrogates, 0)}


def test_a_rhythm_goes_with_its_channel_and_with_its_band_and_with_no_other():
    given = person(0, 5 * sine(10.3))
    found, usual = without(given), power(person(0), 10)[2]
    assert list(found) == [*CHANNELS, "delta", "theta", "alpha", "beta", "gamma", "mains"]
    for name, changed in found.items():
        expected = usual if name in ("C3", "alpha") else power(given, 10)[2]
        assert power(changed, 10)[2] == pytest.approx(expected, rel=0.4 if expected == usual else 0.02)
    np.testing.assert_allclose(np.delete(found["C3"].data, 2, 1), np.delete(given.data, 2, 1), atol=1e-9)


def test_what_is_lent_has_the_subjects_gain_and_fits_her_other_channels():
    given = windows(100 * person(0).data)
    for changed in without(given).values():
        np.testing.assert_allclose(changed.data.std(axis=(0, 2)), given.data.std(axis=(0, 2)), rtol=0.05)
        np.testing.assert_allclose(*(np.corrcoef(np.hstack(w.data)) for w in (changed, given)), atol=0.1)


def test_an_average_reference_holds_and_does_not_give_the_channel_back():
    given, *surrogates = (
        replace(one, data=one.data - one.data.mean(axis=1, keepdims=True))
        for one in (person(0, 5 * sine(10.3)), person(1), person(2))
    )
    changed = without(given, surrogates)["C3"]
    np.testing.assert_allclose(changed.data.mean(axis=1), 0, atol=1e-9)
    assert power(changed, 10)[2] < 0.3 * power(given, 10)[2]


def test_bad_channels_and_other_rates_spoil_nothing():
    surrogate = person(1, samples=256, sfreq=64).data.copy()
    surrogate[:, 0] = np.nan
    for changed in without(
        person(0, np.nan), [windows(surrogate, 64), person(2, samples=1024, sfreq=256)]
    ).values():
        assert np.isnan(changed.data[:, 2]).all() and np.isfinite(np.delete(changed.data, 2, 1)).all()
    assert list(without(person(0, samples=128, sfreq=32)))[6:] == ["delta", "theta", "alpha", "beta"]
