"""Features of whole recordings and fitted features, beside features of windows."""

from pathlib import Path

import numpy as np
import pytest

import eegplat
from tests.simulated import simulated_signal, write_edf, write_lab

PLUGINS = """
import numpy as np
import eegplat


class Whole(eegplat.RecordingFeatures):
    def compute(self, recording, windows):
        return {"all/sd": recording.data.std(), "all/last": windows.onsets[-1]}


class Relative(eegplat.FittedFeatures):
    def fit(self, recordings, subjects):
        return {"usual": np.mean([windows.data.std() for windows in recordings]), "people":
        len(set(subjects))}

    def compute(self, windows, fitted):
        return {"F4/ratio": windows.data[:, 1].std() / fitted["usual"]}


class Each(Relative):
    per_window = True

    def compute(self, windows, fitted):
        return {"F4/ratio": windows.data[:, 1].std(axis=1) / fitted["usual"]}


@eegplat.hookimpl
def eegplat_features():
    return {"whole": Whole, "relative": Relative, "each": Each}
"""
LAB = ["dataset=folder", "dataset.path=lab", "plugins=[mine.py]"]


@pytest.fixture
def files(store):
    Path("mine.py").write_text(PLUGINS)
    return write_lab(Path("lab"))


@pytest.mark.parametrize(
    ("features", "rows"),
    [("whole", 10), ("[relative,whole]", 10), ("[whole,hjorth,relative]", 20), ("each", 20)],
)
def test_a_saved_model_answers_as_its_pipeline_does_on_the_exported_table(files, features, rows):
    result = eegplat.run(LAB, f"features={features}")
    assert len(result.predictions) == rows and ("window/accuracy" in result.metrics) == (rows == 20)
    table = eegplat.features(LAB, f"features={features}")
    model = eegplat.load_model("latest", plugins=["mine.py"])
    own = table.loc[table["subject"].str.endswith("s1"), model.description["columns"]].to_numpy()
    start = list(model.pipeline.named_steps).index("scale")
    expected = model.pipeline[start:].predict_proba(own)[:, 1].mean()
    assert model.predict(files[1])["p_patient"][0] == pytest.approx(expected, abs=1e-9)


def test_a_fitted_feature_learns_nothing_from_the_test_subjects(files, monkeypatch):
    from eegplat.workflows import run

    fitted, real = [], run.cross_validate

    def watched(*arguments, **options):
        evaluation = real(*arguments, **options | {"keep_pipelines": True})
        fitted.append(evaluation.folds[0].pipeline[0].fitted)
        return evaluation

    monkeypatch.setattr(run, "cross_validate", watched)
    options = [*LAB, "features=relative", "protocol=subject_holdout"]
    before = eegplat.run(options).predictions
    for name in before["recording"]:
        write_edf(Path("lab", name), 3 * simulated_signal(len(name) + int(name[-5])) + np.arange(1024) % 7)
    after = eegplat.run(options).predictions
    assert fitted[0] == fitted[1] and fitted[0]["people"] == 6
    assert not np.allclose(before["p_patient"], after["p_patient"])
