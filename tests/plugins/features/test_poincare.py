from itertools import pairwise

import numpy as np
import pytest

import eegplat
from eegplat_plugins.features.poincare import Poincare
from tests.plugins.excerpts import excerpts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def measured(signal, sfreq=100.0, **options):
    windows = eegplat.Windows(np.array(signal, float)[None, None], sfreq, ("Cz",))
    return {name: values.item() for name, values in Poincare(**options).measure(windows).items()}


def literal(signal, lag, step):
    """Every line against every ray."""
    x = signal - signal.mean()
    path = x[:-lag] + 1j * x[lag:]
    corners, positive, negative = [], 0, 0
    for ray in np.exp(1j * np.radians(np.arange(0, 360, step))):
        farthest = 0.0
        for a, b in pairwise(path / ray):  # turned so that the ray is the positive real axis
            if (a.imag < 0) != (b.imag < 0):
                distance = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
                farthest = max(farthest, distance)
                positive += distance > 0 and a.imag < 0
                negative += distance > 0 and b.imag < 0
        corners.append(farthest * ray)
    area, arcs = 0.0, np.zeros(4)
    for a, b in pairwise([*corners, corners[0]]):
        area += (a.conjugate() * b).imag / 2
        cuts = [u / (u - v) for u, v in ((a.real, b.real), (a.imag, b.imag)) if u * v < 0]
        for start, stop in pairwise([0, *sorted(cuts), 1]):
            middle = a + (b - a) * (start + stop) / 2
            arcs[int(np.angle(middle) // (np.pi / 2)) % 4] += abs(b - a) * (stop - start)
    return {
        "area": area,
        "perimeter": arcs.sum(),
        **{f"arc_q{q + 1}": arc for q, arc in enumerate(arcs)},
        "crossings_positive": positive,
        "crossings_negative": negative,
    }


def literal_arcs(signal, lag, step):
    """From each crossing to the next in time, by the quadrant of their midpoint."""
    x = signal - signal.mean()
    rays, points, arcs = np.exp(1j * np.radians(np.arange(0, 360, step))), [], np.zeros(4)
    for start, end in pairwise(x[:-lag] + 1j * x[lag:]):
        a, b = start / rays, end / rays
        along = a.imag / (a.imag - b.imag)
        crossed = ((a.imag < 0) != (b.imag < 0)) & ((a + (b - a) * along).real > 0)
        points += list(start + (end - start) * np.sort(along[crossed]))
    for a, b in pairwise(points):
        arcs[int((np.angle(a + b) + 1e-9) // (np.pi / 2)) % 4] += abs(b - a)
    return {f"arc_q{q + 1}": arc for q, arc in enumerate(arcs)}


@pytest.mark.parametrize(("lag", "step"), [(1, 3), (4, 7), (4, 90)])
def test_arcs_between_crossings_follow_the_literal_construction(lag, step):
    signal = 50 + np.convolve(np.random.default_rng(lag).normal(size=300), np.ones(3))
    options = {"delay": lag / 100, "step": step}
    expected = measured(signal, **options) | literal_arcs(signal, lag, step)
    assert measured(signal, arcs="crossings", **options) == pytest.approx(expected)


def test_measures_keeps_only_those():
    signal = np.random.default_rng(0).normal(size=100)
    assert measured(signal, measures=("area",)) == {"area": measured(signal)["area"]}


@pytest.mark.parametrize("step", [3, 7, 22.5, 90])
@pytest.mark.parametrize("lag", [1, 4])
def test_every_measure_follows_the_literal_construction(lag, step):
    signal = 50 + np.convolve(np.random.default_rng(lag).normal(size=300), np.ones(3))
    assert measured(signal, delay=lag / 100, step=step) == pytest.approx(literal(signal, lag, step))


def test_real_eeg_follows_the_literal_construction(real_data):
    (windows,) = excerpts(real_data, "dasps", 1, 10)
    signal = windows.data[0, 2]
    assert measured(signal, windows.sfreq) == pytest.approx(literal(signal, 5, 3))


@pytest.mark.parametrize("frequency", [3, 7, 11])
def test_a_sine_fills_its_ellipse(frequency):
    signal = 20 * np.sin(2 * np.pi * frequency * np.arange(2000) / 500)
    ellipse = np.pi * 20**2 * abs(np.sin(2 * np.pi * frequency * 18 / 500))
    assert 0.99 * ellipse < measured(signal, 500.0)["area"] < ellipse


def test_a_quarter_period_draws_a_clockwise_circle():
    values = measured(np.sin(2 * np.pi * np.arange(4000) / 400 + 0.01), delay=1)
    assert [values[f"arc_q{q}"] for q in range(1, 5)] == pytest.approx([np.pi / 2] * 4, rel=1e-3)
    assert values["crossings_positive"] == 0
    assert values["crossings_negative"] == pytest.approx(9.75 * 120, abs=1)


def test_points_on_a_ray_fall_on_the_same_side_in_any_unit():
    signal = np.random.default_rng(0).integers(-4, 5, size=250).astype(float)
    signal = np.concatenate([signal, -signal])  # a mean of 0 puts points on the axes and the origin too
    counts, scaled = measured(signal), measured(0.37 * signal + 0.1)
    powers = {"area": 2, "crossings_positive": 0, "crossings_negative": 0}
    assert scaled == pytest.approx({name: v * 0.37 ** powers.get(name, 1) for name, v in counts.items()})


def test_a_path_through_the_origin_encloses_nothing():
    assert set(measured([1, -1] * 20, delay=0.01).values()) == {0}


@pytest.mark.parametrize("value", [0.1, np.nan, np.inf])
def test_a_flat_or_bad_channel_is_nan(value):
    data = np.random.default_rng(0).normal(size=(2, 2, 100))
    data[1, 0] = value
    for values in Poincare().measure(eegplat.Windows(data, 100.0, ("F3", "F4"))).values():
        assert np.isnan(values).tolist() == [[False, False], [True, False]]


def test_the_lag_is_at_least_one_sample_and_fits_the_shortest_window():
    assert [Poincare().lag(sfreq) for sfreq in (10, 128, 500)] == [1, 5, 18]
    signal = np.random.default_rng(0).normal(size=Poincare().min_samples(500))
    assert measured(signal, 500.0)["area"] > 0
