import numpy as np
import pytest
from scipy.stats import entropy

from eegplat_plugins.features.amplitude_entropy import AmplitudeEntropy
from tests.plugins.waves import first, noise


@pytest.mark.parametrize("bins", [2, 64])
def test_equals_the_entropy_of_numpys_histogram(bins):
    data = noise(3, 500)
    expected = [entropy(np.histogram(x, bins)[0], base=2) for x in data]
    assert list(first(AmplitudeEntropy(bins), data).values()) == pytest.approx(expected)


def test_closed_forms():
    values = first(AmplitudeEntropy(), [np.arange(640), np.arange(640) % 2])
    assert values == pytest.approx({"F3/shannon": 6, "F4/shannon": 1})


def test_quantised_samples_give_the_same_in_any_unit():
    levels = np.random.default_rng(0).integers(0, 129, 2000)
    assert first(AmplitudeEntropy(), 0.1 * levels + 0.7) == first(AmplitudeEntropy(), levels)
