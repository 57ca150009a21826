"""A classifier that asks for windows takes the same way through a run as one that asks for features."""

from pathlib import Path

import numpy as np
import pytest

import eegplat
from eegplat.recordings.mapped_windows import MappedWindows
from tests.simulated import SMALL, simulated_signal, write_edf, write_lab

PLUGIN = """
from dataclasses import dataclass
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
import eegplat

class LogVariance(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None, groups=None, sfreq=None, channels=None):
        self.seen_ = [type(X).__name__, str(X.dtype), list(X.shape[1:]), sfreq, list(channels)]
        self.model_ = LogisticRegression().fit(np.log(X[:].var(axis=2)), y, sample_weight)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, X):
        return self.model_.predict_proba(np.log(X.var(axis=2)))

@dataclass(frozen=True)
class Whole(eegplat.WindowClassifier):
    def build(self, seed):
        return LogVariance()

@dataclass(frozen=True)
class Batched(Whole):
    reads_in_batches = True

@eegplat.hookimpl
def eegplat_classifier():
    return {"whole": Whole, "batched": Batched}
"""
LAB = ["dataset=folder", "dataset.path=lab", "plugins=[variance.py]"]


@pytest.fixture
def files(store, tmp_path):
    Path("variance.py").write_text(PLUGIN)
    return write_lab(tmp_path / "lab")


def test_windows_reach_the_estimator_whole_or_from_disk(files, store):
    whole, batched = (eegplat.run(LAB, classifier=name) for name in ("whole", "batched"))
    facts = ["float32", [4, 512], 128.0, ["F3", "F4", "O1", "O2"]]
    assert whole.model.pipeline[-1].seen_ == ["ndarray", *facts]
    assert batched.model.pipeline[-1].seen_ == ["MappedWindows", *facts]
    assert whole.predictions.equals(batched.predictions) and whole.metrics["n_features"] == 4 * 512
    loaded = eegplat.predict(batched.run_id, files[:2], plugins=["variance.py"])
    assert loaded.equals(batched.model.predict(files[:2]))

    for file in store.glob("cache/*/*.windows"):
        file.write_bytes(bytes(file.stat().st_size))
    assert eegplat.rerun(batched.run_id).predictions.equals(batched.predictions)


def test_the_audit_and_the_report_say_what_they_leave_out(files):
    result = eegplat.run(LAB, classifier="batched", audit=True, permutations=2, experiment="baseline")
    assert "audit/window_split_score" in result.metrics and "audit/identity_accuracy" not in result.metrics
    assert any("need features" in finding.text for finding in result.audit)
    page = eegplat.report(output="report.html", plugins=["variance.py"]).read_text("utf-8")
    assert "no maps or statistics of features" in page


def test_one_cohort_trains_and_another_tests(files, tmp_path):
    write_lab(tmp_path / "other", subjects=4, first=10, sfreq=256)
    result = eegplat.run(LAB, "test_dataset=folder", "test_dataset.path=other", classifier="batched")
    expected = result.model.predict(tmp_path / "other/control/s10.edf")["p_patient"][0]
    tested = result.predictions[result.predictions["recording"].str.endswith("s10.edf")]
    assert tested["p_patient"].mean() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("option", ["selector=pca", "features=hjorth", "regress=[age]"])
def test_what_needs_features_is_refused(files, option):
    with pytest.raises(eegplat.UserError, match=f"learns from windows.*{option.partition('=')[0]}"):
        eegplat.run(SMALL.split(), "plugins=[variance.py]", "classifier=whole", option)


def test_a_flat_channel_is_refused_with_its_remedy(files):
    signal = simulated_signal(3)
    signal[1] = 0
    write_edf(files[3], signal)
    with pytest.raises(eegplat.UserError, match=r"s3.edf: The channel F4 .*\[fir,interpolate\]"):
        eegplat.run(LAB, classifier="whole")


def test_mapped_windows_index_like_the_array(tmp_path):
    array = np.random.default_rng(0).normal(size=(7, 2, 5)).astype(np.float32)
    array[:3].tofile(tmp_path / "a")
    array[3:].tofile(tmp_path / "b")
    mapped = MappedWindows(
        [tmp_path / "a", tmp_path / "b"], np.repeat([0, 1], [3, 4]), np.r_[0:3, 0:4], (2, 5)
    )
    for index in (4, -1, slice(2, 6), [6, 0, 3, 0], array[:, 0, 0] > 0, (slice(None), 1), (2, 1, 3)):
        assert np.array_equal(mapped[index], array[index])
    assert np.array_equal(mapped.subset(np.array([5, 1])), array[[5, 1]])
