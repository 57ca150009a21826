import numpy as np
import pytest

from eegplat_plugins.features.hjorth import Hjorth
from tests.plugins.waves import first, noise, sine


@pytest.mark.parametrize("samples", [4, 37, 512])
def test_equals_the_definition(samples):
    x = 1e6 + noise(samples).cumsum()
    sd, slope, curvature = (np.diff(x, order).std() for order in range(3))
    assert first(Hjorth(), x) == pytest.approx(
        {"F3/activity": sd**2, "F3/mobility": slope / sd, "F3/complexity": curvature * sd / slope**2},
        rel=1e-9,
    )


def test_a_sine_in_closed_form():
    assert first(Hjorth(), 3 * sine(10, 100)) == pytest.approx(
        {"F3/activity": 4.5, "F3/mobility": 2 * np.sin(np.pi * 10 / 128), "F3/complexity": 1}, rel=1e-3
    )
