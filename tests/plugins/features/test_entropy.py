import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import entropy

from eegplat_plugins.features.entropy import Entropy
from tests.plugins.waves import first, noise, sine

X = noise(300).cumsum() + 3 * noise(300, seed=1)


def value(measure, x):
    (only,) = first(Entropy((measure,)), x).values()
    return only


def test_sample_entropy_equals_the_definition():
    templates = sliding_window_view(X, 3)
    close = np.abs(templates[:, None] - templates) < 0.2 * X.std()
    two, three = (close[..., :length].all(axis=-1).sum() - len(templates) for length in (2, 3))
    assert value("sample", X) == pytest.approx(-np.log(three / two))


def test_permutation_entropy_equals_the_definition():
    _, counts = np.unique(sliding_window_view(X, 3).argsort(axis=1), axis=0, return_counts=True)
    assert value("permutation", X) == pytest.approx(entropy(counts, base=6))


def test_spectral_entropy_of_a_sine():
    assert value("spectral", sine(10)) == pytest.approx(entropy([1, 4, 1], base=129))


def test_lempel_ziv_counts_the_phrases_about_the_median():
    text = "".join(str(int(bit)) for bit in np.median(X) < X)
    start = phrases = 0
    while start < len(text):
        stop = start + 1
        while stop <= len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        start, phrases = stop, phrases + 1
    assert value("lempel_ziv", X) == pytest.approx(phrases * np.log2(300) / 300)
