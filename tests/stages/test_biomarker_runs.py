"""The measures of whole recordings, from the checks before any work to the report and the saved model."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from eegplat_plugins.datasets.simulated import Simulated
from tests.simulated import write_edf

ERP = ["experiment=erp", "dataset.subjects=12", "dataset.seconds=45", "protocol.folds=2"]
FEWER_TRIALS = """
from dataclasses import replace
import eegplat
from eegplat_plugins.datasets.simulated import Simulated


class Fewer(Simulated):
    def load(self, entry):
        whole = super().load(entry)
        return replace(whole, events=whole.events[: 35 if entry.label == "patient" else None])


@eegplat.hookimpl
def eegplat_dataset():
    return {"fewer": Fewer}
"""


def logged(result, name):
    return pd.read_csv(BytesIO(find_run(Store(), result.run_id).read(name)))


def write_cohort(seconds):
    dataset = Simulated(len(seconds), max(seconds))
    for entry, own in zip(dataset.cohort().entries, seconds, strict=True):
        signal = dataset.load(entry)
        write_edf(
            Path("lab", entry.label, f"{entry.subject}.edf"),
            signal.data[:, : 128 * own],
            channels=signal.channels,
        )
    return ["dataset=folder", "dataset.path=lab", "protocol.folds=2"]


def test_the_erp_recipe_finds_the_p3_and_records_what_it_does_not_learn_from(store):
    result = eegplat.run(ERP, "dataset.effect=6")
    assert result.model.description["columns"] == [f"erp/Pz/p3_{m}" for m in ("mean", "peak", "latency")]
    assert result.metrics["subject/roc_auc"] > 0.9 and "window/accuracy" not in result.metrics
    assert not any("differ in the trials" in said or "high-pass" in said for said in result.notices)
    quality = logged(result, "quality.csv")
    assert set(quality["erp/quality/target_trials"] + quality["erp/quality/standard_trials"]) == {43}
    assert quality["erp/quality/Pz_p3_error"].between(0.5, 10).all()


def test_classes_that_differ_in_their_trials_get_a_warning(store):
    Path("fewer.py").write_text(FEWER_TRIALS)
    result = eegplat.run(ERP, "plugins=[fewer.py]", "dataset=fewer", "dataset.events=true")
    assert "classes differ in the trials kept" in result.notices[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("features=envelope dataset.seconds=30", "30 s of usable signal.*envelope needs at least 50 s"),
        ("features=graph preprocessing=crop preprocessing.crop.stop=12", "graph needs at least 20 s"),
        ("features=erp", "window.events names none"),
        ("features=microstates preprocessing=channels preprocessing.channels.keep=[F3,F4]", "8 channels"),
        ("preprocessing=ica preprocessing.ica.labeller=iclabel", "128 Hz"),
        ("preprocessing=[fir,ica] preprocessing.ica.labeller=iclabel dataset.sfreq=250", r"\[ica,fir\]"),
    ],
)
def test_what_cannot_work_is_refused_before_a_run_is_opened(store, options, message):
    with pytest.raises(eegplat.UserError, match=message):
        eegplat.run("dataset.subjects=10", "dataset.seconds=20", options.split())
    assert "default" not in Store().studies()


def test_a_short_recording_is_left_out_and_gets_no_prediction(store):
    result = eegplat.run(write_cohort([12] * 8 + [8]), "features=alpha_peak")
    assert result.metrics["n_subjects"] == 8 and any("needs at least 10 s" in s for s in result.notices)
    with pytest.raises(eegplat.UserError, match="needs at least 10 s"):
        result.model.predict("lab/control/simulated009.edf")


def test_microstate_maps_do_not_depend_on_the_test_subjects(store, monkeypatch):
    from eegplat.workflows import run

    maps, real = [], run.cross_validate

    def watched(*arguments, **options):
        evaluation = real(*arguments, **options | {"keep_pipelines": True})
        maps.append(evaluation.folds[0].pipeline[0].fitted["maps"])
        return evaluation

    monkeypatch.setattr(run, "cross_validate", watched)
    options = [*write_cohort([12] * 10)[:2], "features=microstates", "protocol=subject_holdout"]
    before = eegplat.run(options)
    other = Simulated(10, 12, seed=1)
    for name, entry in zip(before.predictions["recording"], other.cohort().entries, strict=False):
        write_edf(Path("lab", name), (signal := other.load(entry)).data, channels=signal.channels)
    after = eegplat.run(options)
    np.testing.assert_array_equal(*maps)
    assert not np.allclose(*(own.model.pipeline[0].fitted["maps"] for own in (before, after)))


@pytest.mark.slow
def test_all_measures_mix_in_one_run_with_their_figures_and_a_model_that_predicts(store):
    features = "features=[erp,microstates,alpha_peak,envelope,graph,hjorth]"
    result = eegplat.run(ERP, "dataset.seconds=60", features)
    page = eegplat.report(output="report.html").read_text("utf-8")
    assert "Grand averages at Pz" in page and "microstate maps, each with" in page and "left out." not in page
    described = set(logged(result, "group_statistics.csv")["feature"])
    assert {"microstates/A/coverage", "erp/Pz/p3_mean", "graph/all/alpha_efficiency"} <= described
    dataset = Simulated(2, events=True, seed=1)
    signal = dataset.load(dataset.cohort().entries[1])
    pd.testing.assert_frame_equal(eegplat.load_model("latest").predict(signal), result.model.predict(signal))

    import mlflow.pyfunc

    served = mlflow.pyfunc.load_model(str(eegplat.export("latest", output="model")))
    seconds, names = map(list, zip(*signal.events, strict=True))
    params = {"sfreq": 128.0, "event_seconds": seconds, "event_names": names}
    answer = served.predict(pd.DataFrame(signal.data.T, columns=signal.channels), params)
    assert answer["p_patient"][0] == pytest.approx(result.model.predict(signal)["p_patient"][0], abs=1e-6)
