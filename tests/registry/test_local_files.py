import json
from pathlib import Path

import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor

import eegplat
from eegplat_plugins.datasets.simulated import Simulated
from tests.recordings import writers
from tests.registry.packages import FEATURE, SMALL

CLASSIFIER = """

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin


class NearestMean(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == code].mean(axis=0) for code in self.classes_])
        return self

    def predict_proba(self, X):
        nearness = 1 / (1 + ((X[:, None] - self.means_) ** 2).sum(axis=-1))
        return nearness / nearness.sum(axis=1, keepdims=True)


class Nearest(eegplat.Classifier):
    def build(self, seed):
        return NearestMean()


@eegplat.hookimpl
def eegplat_classifier():
    return {"nearest": Nearest}
"""
OWN = (*SMALL, "features=spread", "classifier=nearest")


@pytest.fixture
def file(store):
    """In a folder that no process has on its path."""
    Path("my code").mkdir()
    Path("my code/lab-tools.py").write_text(FEATURE + CLASSIFIER)
    return Path("my code/lab-tools.py")


def test_a_run_and_then_predict_which_needs_the_file_again(file, cli):
    result = eegplat.run(*OWN, plugins=[file])
    cohort = Simulated(seconds=8)
    recording = cohort.load(cohort.cohort().entries[1])
    writers.edf(Path("new.edf"), recording.data, recording.channels, rates=[128] * 19)
    status, _, err = cli("predict latest new.edf")
    assert status == 2 and "lab-tools.py" in err and "--plugin" in err
    status, out, _ = cli("predict latest new.edf --format json --plugin", file)
    [answer] = json.loads(out)
    assert (status, answer["windows"]) == (0, 2)
    assert answer["p_patient"] == pytest.approx(result.model.predict("new.edf")["p_patient"][0])


def test_workers_give_the_same_predictions(file):
    try:
        parallel = eegplat.run(*OWN, plugins=[file], jobs=2)
    finally:
        get_reusable_executor().shutdown()
    pd.testing.assert_frame_equal(parallel.predictions, eegplat.run(*OWN, plugins=[file]).predictions)


def test_a_sweep_resumes_until_the_file_is_edited(file, cli):
    def sweep():
        return cli("run -m classifier=nearest features=spread,spectrum", *SMALL, "--plugin", file).out

    assert "2 finished, 0 skipped, 0 failed" in sweep()
    assert "0 finished, 2 skipped, 0 failed" in sweep()
    file.write_text(file.read_text().replace("1 / (1 +", "1 / (2 +"))
    assert "2 finished, 0 skipped, 0 failed" in sweep()


def test_the_variable_and_a_recipe_name_files_too(file, cli, monkeypatch):
    Path("my code/ours.yaml").write_text("plugins: [lab-tools.py]\nfeatures: spread\n")
    assert "gain: 1.0" in cli("run --cfg job experiment=ours --recipes", file.parent).out
    assert "Unknown features" in cli("run --cfg job features=spread").err
    monkeypatch.setenv("EEGPLAT_PLUGINS", str(file))
    assert "gain: 1.0" in cli("run --cfg job features=spread").out


def test_a_missing_file_is_named(cli):
    status, _, err = cli("run --plugin lost.py")
    assert status == 2 and "lost.py does not exist" in err
