"""Every classifier and selector on band powers of the MSU cohort, scored on people that it has not seen."""

import numpy as np
import pytest
from scipy.signal import welch
from sklearn.preprocessing import StandardScaler

import eegplat
from eegplat_plugins import eegplat_classifier, eegplat_selector
from eegplat_plugins.classifiers.logistic import Logistic
from eegplat_plugins.datasets.msu_schizophrenia import MsuSchizophrenia
from tests.plugins.learning import Table, balanced_probabilities, fitted, recalls

#: About two and a half standard errors above chance, for the balanced accuracy of 39 + 45 subjects.
ABOVE_CHANCE = 0.64
WEAK = pytest.mark.xfail(
    strict=True, reason="grnn scores 0.639 at its default spread, which is too wide here"
)


@pytest.fixture(scope="module")
def cohort(real_data):
    dataset = MsuSchizophrenia(real_data / "msu-schizophrenia")
    entries = dataset.cohort().entries
    windows = np.stack([dataset.load(entry).data for entry in entries]).reshape(84, 16, 6, 1280)
    power = welch(windows.swapaxes(1, 2), nperseg=128)[1][..., :31]
    rows = np.log(np.add.reduceat(power, [1, 4, 8, 13], axis=-1)).reshape(84 * 6, 64)
    codes = np.unique([entry.label for entry in entries], return_inverse=True)[1]
    return Table(rows, np.repeat(codes, 6), np.repeat(np.arange(84), 6))


def subject_score(cohort, classifier, selector=None):
    probabilities = np.empty((len(cohort.rows), 2))
    for fold in range(3):
        test = cohort.subjects % 3 == fold
        table = Table(
            StandardScaler().fit(cohort.rows[~test]).transform(cohort.rows), cohort.codes, cohort.subjects
        )
        if selector:
            table = Table(fitted(selector, table[~test]).transform(table.rows), table.codes, table.subjects)
        probabilities[test] = balanced_probabilities(classifier, table[~test], table.rows[test])
    return recalls(cohort.codes[::6], probabilities.reshape(84, 6, 2).mean(axis=1).argmax(axis=1)).mean()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[WEAK] * (name == "grnn"))
        for name, plugin in eegplat_classifier().items()
        if name != "dummy" and not issubclass(plugin, eegplat.WindowClassifier)
    ],
)
def test_classifiers_beat_chance(cohort, name):
    assert subject_score(cohort, eegplat_classifier()[name]()) > ABOVE_CHANCE


@pytest.mark.parametrize("name", eegplat_selector())
def test_selectors_keep_the_difference(cohort, name):
    assert subject_score(cohort, Logistic(), eegplat_selector()[name]()) > ABOVE_CHANCE
