"""A feature plugin inside the user's own pipeline."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegplat
from tests.simulated import CHANNELS, simulated_signal

SIGNALS = [simulated_signal(number) for number in range(8)]
WINDOWS = np.concatenate([np.stack(np.split(signal, 2, axis=1)) for signal in SIGNALS])


def transformer(features="spectrum", **options):
    return eegplat.FeatureTransformer(features, **{"sfreq": 128, "channels": CHANNELS} | options)


@pytest.mark.parametrize(("name", "options"), [("spectrum", {"relative": True}), ("covariance", {})])
def test_it_gives_the_columns_of_a_run(name, options, store):
    data = eegplat.from_recordings([eegplat.Recording(signal, 128, CHANNELS) for signal in SIGNALS])
    typed = {f"features.{name}.{key}": value for key, value in options.items()}
    table = eegplat.features(typed, dataset=data, features=name, preprocessing="none")
    step = clone(transformer(name, **options)).set_output(transform="pandas").fit(WINDOWS)
    found = pickle.loads(pickle.dumps(step)).transform(WINDOWS)
    assert list(found) == [column for column in table if "/" in column]
    np.testing.assert_allclose(found, table[list(found)], rtol=1e-6, atol=1e-9)


def test_a_search_reaches_an_option_that_was_not_given():
    pipeline = make_pipeline(transformer(), StandardScaler(), LogisticRegression())
    grid = {"featuretransformer__relative": [False, True]}
    search = GridSearchCV(pipeline, grid, cv=GroupKFold(2), scoring="neg_log_loss", error_score="raise")
    search.fit(WINDOWS, np.arange(16) // 2 % 2, groups=np.arange(16) // 4)
    assert len(set(search.cv_results_["mean_test_score"])) == 2
    assert "relative" in repr(search.best_estimator_) and "relative" in search._repr_html_()


def test_it_takes_an_instance():
    class Peak(eegplat.ChannelFeatures):
        def measure(self, windows):
            return {"peak": windows.data.max(axis=-1)}

    step = clone(transformer(Peak(), channels=["f3", "F4", "T3", "T4"]))
    np.testing.assert_array_equal(step.fit_transform(WINDOWS), WINDOWS.max(axis=-1))
    assert step.get_feature_names_out()[2] == "peak/T7/peak"


@pytest.mark.parametrize(
    ("step", "windows", "message"),
    [
        (transformer(), WINDOWS * 1e-6, "as small as volts"),
        (transformer(), WINDOWS[0], r"got the shape \(4, 512\)"),
        (transformer(), "signal", "type str"),
        (transformer(sfreq=None), WINDOWS, "needs the sampling rate"),
        (transformer(relativ=True), WINDOWS, "Did you mean 'features.spectrum.relative'"),
        (transformer(len), WINDOWS, "takes the name of a feature plugin"),
    ],
)
def test_wrong_input_is_refused(step, windows, message):
    with pytest.raises(eegplat.UserError, match=message):
        step.fit(windows)
