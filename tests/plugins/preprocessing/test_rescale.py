from dataclasses import replace

import numpy as np
import pytest

from eegplat_plugins.preprocessing.rescale import Rescale, overall_amplitude
from tests.plugins.waves import recording

pytestmark = pytest.mark.filterwarnings("error")


def signal():
    return 20 * np.random.default_rng(0).normal(size=(6, 128 * 60))


def test_the_result_is_the_same_in_any_unit_and_counts_as_uncalibrated():
    given = recording(signal() * np.arange(1, 7)[:, None], eog=signal()[:1])
    other = replace(given, data=given.data * 1e-6, eog=given.eog * 1e-6, calibrated=False)
    first, second = Rescale().apply(given), Rescale().apply(other)
    np.testing.assert_allclose(first.data, second.data)
    np.testing.assert_allclose(first.eog, second.eog)
    np.testing.assert_allclose(first.data.std(axis=1), np.arange(1, 7) / 3.5, rtol=0.03)
    assert not first.calibrated and not Rescale().output_calibrated(True)


def test_artefacts_offsets_and_dead_channels_hardly_move_the_amplitude():
    data = signal() + 5000
    data[:, 1000:1800] += 50 * signal()[:, :800]
    data[0], data[1], data[2] = np.nan, 0.1, 1e-3 * data[2]
    data[:, 4000:5000] = 1e9
    scraps = [(start, start + 2) for start in range(5000, 5400, 4)]
    spoilt = recording(data, segments=((0, 4000), *scraps, (5400, -1)))
    assert overall_amplitude(spoilt) == pytest.approx(20, rel=0.02)


def test_a_recording_without_signal_is_left_as_it_is():
    for data, segments in [(np.ones((6, 500)), ((0, -1),)), (signal(), ()), (signal() * np.nan, ((0, -1),))]:
        np.testing.assert_array_equal(Rescale().apply(recording(data, segments=segments)).data, data)
