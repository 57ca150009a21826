import io

import numpy as np
import pytest
from matplotlib.text import Text

import eegplat
from eegplat_plugins.features.chebyshev import Chebyshev
from eegplat_plugins.features.emd_asymmetry import EmdAsymmetry
from eegplat_plugins.features.poincare import Poincare
from eegplat_plugins.figures.chebyshev import density

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FEATURES = pytest.mark.parametrize("feature", [EmdAsymmetry(n_imfs=2), Poincare(), Chebyshev()], ids=type)
CHANNELS = ("F3", "F4", "O1", "O2")


def noise(calibrated=True):
    return eegplat.Windows(np.random.default_rng(0).normal(size=(2, 4, 256)), 128.0, CHANNELS, calibrated)


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


@FEATURES
def test_labels_are_plain_text_and_a_bad_channel_is_passed_over(feature):
    broken = noise()
    broken.data[:, 0] = np.nan
    figures = feature.figures({"control": noise(), r"_$\nonsense^$": broken})
    assert figures
    for caption, figure in figures.items():
        figure.savefig(io.BytesIO(), format="png", dpi=40)  # mathtext would fail on that label
        assert "F3" not in caption
        assert "control" in texts(figure)
        assert r"_$\nonsense^$" in texts(figure)


@FEATURES
def test_nothing_usable_gives_no_figure(feature):
    flat = eegplat.Windows(np.zeros((1, 4, 256)), 128.0, CHANNELS)
    assert feature.figures({"control": flat}) == feature.figures({}) == {}


@pytest.mark.parametrize("feature", [EmdAsymmetry(n_imfs=1), Poincare()], ids=type)
@pytest.mark.parametrize("calibrated", [True, False])
def test_only_calibrated_signals_are_shown_in_microvolts(feature, calibrated):
    for figure in feature.figures({"control": noise(calibrated)}).values():
        assert ("µV" in texts(figure), "a.u." in texts(figure)) == (calibrated, not calibrated)


def test_the_delay_curve_of_a_sine_peaks_at_a_quarter_period():
    sine = np.sin(2 * np.pi * 5 * np.arange(400) / 200)
    found = Poincare().curves(eegplat.Windows(sine[None, None], 200.0, ("Cz",)))
    [(caption, curves)] = Poincare().cohort_figures({"a": found}, calibrated=True).items()
    assert "at Cz" in caption and "a (n = 1, peak at" in texts(curves)
    (delays, areas), (steps, shares) = (ax.lines[0].get_data() for ax in curves.axes)
    assert delays[np.argmax(areas[delays < 100])] == 50
    assert (steps[0], shares[0]) == (1, 100)
    assert shares[-1] < 95


def test_a_subject_whose_channel_is_flat_is_left_out_of_the_curves():
    windows = noise()
    windows.data[1, 0] = 0
    [figure] = Poincare().cohort_figures({"a": Poincare().curves(windows)}, calibrated=False).values()
    assert "a (n = 1," in texts(figure) and "a.u." in texts(figure)


def test_the_density_is_a_multiple_of_an_even_spread():
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 200_000))
    np.testing.assert_allclose(density(x, y), 1, atol=0.1)
    right = density(abs(x), y)
    np.testing.assert_allclose([right[:, :10].mean(), right[:, -10:].mean()], [0, 2], atol=0.02)
