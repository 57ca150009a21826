import numpy as np
import pytest

from eegplat_plugins.features.fractal import Fractal
from tests.plugins.waves import first, noise


def test_a_line_has_one_dimension():
    values = first(Fractal(("higuchi", "katz", "petrosian")), 0.3 * np.arange(500))
    assert values == pytest.approx({"F3/higuchi": 1, "F3/katz": 1, "F3/petrosian": 1})


def test_white_and_brown_noise_have_their_known_exponents():
    values = first(Fractal(("higuchi", "dfa")), [noise(20_000), noise(20_000).cumsum()])
    assert values == pytest.approx(
        {"F3/higuchi": 2, "F3/dfa": 0.5, "F4/higuchi": 1.5, "F4/dfa": 1.5}, abs=0.05
    )


def test_katz_and_petrosian_equal_their_definitions():
    x = noise(400)
    steps = np.diff(x)
    turns = np.sum(steps[1:] * steps[:-1] < 0)
    assert first(Fractal(("katz", "petrosian")), x) == pytest.approx(
        {
            "F3/katz": np.log(399) / np.log(np.abs(x - x[0]).max() / np.abs(steps).mean()),
            "F3/petrosian": np.log(400) / (np.log(400) + np.log(400 / (400 + 0.4 * turns))),
        }
    )


def test_higuchi_with_two_steps_in_closed_form():
    x = noise(401).cumsum()
    one, two = (np.abs(x[step:] - x[:-step]).mean() / step**2 for step in (1, 2))
    assert first(Fractal(("higuchi",), kmax=2), x)["F3/higuchi"] == pytest.approx(
        np.log2(one / two), rel=1e-3
    )
