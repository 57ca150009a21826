"""`reliance=true` finds an effect where it was planted, whatever the model."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.stages import reliance
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from eegplat_plugins.datasets.simulated import Simulated
from tests.plugins.waves import sine
from tests.simulated import SMALL, write_edf

CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "P4", "O1")
LAB = ["dataset=folder", "dataset.path=lab", "reliance=true", "protocol.folds=2"]
slow = pytest.mark.slow


def plant(folder, subjects, seconds=12, seed=0):
    """Simulated people whose classes differ only by a rhythm near 20 Hz in P3."""
    dataset, rng = Simulated(subjects, seconds, effect=0, seed=seed), np.random.default_rng(seed)
    for entry in dataset.cohort().entries:
        signal = dataset.load(entry).pick(CHANNELS).data
        if entry.label == "patient":
            signal[CHANNELS.index("P3")] += 20 * sine(rng.uniform(19, 21), seconds)
        write_edf(Path(folder, entry.label, f"{entry.subject}.edf"), signal, channels=CHANNELS)


def leading(result, metric="roc_auc"):
    """The channel and the band of the largest loss, and by how much each leads."""
    table = pd.read_csv(BytesIO(find_run(Store(), result.run_id).read("reliance.csv")), index_col="name")
    losses = [table.loc[table["kind"] == kind, f"{metric}_loss"].nlargest(2) for kind in ("channel", "band")]
    return [loss.index[0] for loss in losses], min(loss.iloc[0] - loss.iloc[1] for loss in losses)


@pytest.mark.slow
def test_the_report_maps_the_planted_channel_and_band(store):
    plant("lab", 24)
    result = eegplat.run(LAB, "protocol.repeats=2", report=True)
    names, lead = leading(result)
    assert names == ["P3", "beta"] and lead > 0.2
    assert result.metrics["reliance/channel/P3"] > 0.3 > 0.1 > abs(result.metrics["reliance/channel/F4"])
    page = eegplat.report(output="report.html").read_text("utf-8")
    assert "Reliance on each channel" in page and "Reliance on each band" in page


@slow
@pytest.mark.parametrize(
    "options",
    [
        "experiment=eegnet classifier.max_epochs=25 classifier.validation=0",
        "experiment=eegnet classifier=shallow_convnet",
        "experiment=baseline",
        "features=hjorth selector=ttest classifier=random_forest jobs=2",
    ],
)
def test_any_model_shows_it(store, options):
    plant("lab", 40, seconds=24)
    names, lead = leading(eegplat.run(LAB, options.split()))
    assert names == ["P3", "beta"] and lead > 0.1


@slow
def test_it_shows_through_an_average_reference(store):
    """The reference puts some of the rhythm into every channel, which is enough to keep the AUC at 1."""
    plant("lab", 40, seconds=24)
    result = eegplat.run(LAB, "experiment=baseline", "preprocessing=[fir,reference]")
    names, lead = leading(result, "balanced_accuracy")
    assert names == ["P3", "beta"] and lead > 0.1


@pytest.mark.parametrize(
    "options",
    [
        "protocol=window_kfold protocol.folds=2 regress=[age,sex]",
        "test_dataset=simulated test_dataset.subjects=4 test_dataset.seconds=8 test_dataset.seed=1",
        "classifier=eegnet classifier.max_epochs=1 protocol=subject_holdout",
    ],
)
def test_with_nothing_taken_away_each_fold_answers_as_it_did(store, monkeypatch, options):
    def compare(evaluation, alternatives, seed):
        for fold, again in zip(evaluation.folds, *alternatives, strict=True):
            np.testing.assert_allclose(again, fold.predicted, atol=1e-6)
            assert again is not fold.predicted
        return [{"balanced_accuracy_loss": 0.25}]

    monkeypatch.setattr(reliance, "without_each_part", lambda given, *_, **__: [(("band", "none"), given)])
    monkeypatch.setattr(reliance, "score_losses", compare)
    monkeypatch.setattr("eegplat.extraction.windows.BATCH_VALUES", 1)
    assert eegplat.run(SMALL.split(), options.split(), reliance=True).metrics["reliance/band/none"] == 0.25


def test_a_ready_table_loses_the_columns_that_name_a_part(store):
    columns = [f"{band}.{channel}" for band in ("theta", "highbeta") for channel in ("FP1", "T3", "Cz")]
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 6)), columns=columns)
    table["highbeta.T3"] += 6 * (table.index % 2)
    table = table.assign(subject=[f"s{n}" for n in range(40)], label=["well", "ill"] * 20)
    table.to_csv("named.csv", index=False)
    names, lead = leading(eegplat.run("dataset=table", "dataset.path=named.csv", reliance=True))
    assert names == ["T7", "beta"] and lead > 0.2
    table.rename(columns=dict(zip(columns, "uvwxyz", strict=True))).to_csv("bare.csv", index=False)
    result = eegplat.run("dataset=table", "dataset.path=bare.csv", "dataset.features=[u,y]", reliance=True)
    assert any("no column's name holds" in said for said in result.notices)


WHOLE = """
import numpy as np
import eegplat


def fast(data):
    return np.log(np.diff(data).std(axis=(0, 2)))


class Whole(eegplat.RecordingFeatures):
    def compute(self, recording, windows):
        return {f"all/n{at}": value for at, value in enumerate(fast(recording.data[None]))}


class Fitted(eegplat.FittedFeatures):
    def fit(self, recordings):
        return {"usual": np.mean([fast(windows.data) for windows in recordings], axis=0)}

    def compute(self, windows, fitted):
        return {f"all/n{at}": value for at, value in enumerate(fast(windows.data) - fitted["usual"])}


@eegplat.hookimpl
def eegplat_features():
    return {"whole": Whole, "fitted": Fitted}
"""


@pytest.mark.parametrize(
    "features",
    ["fitted", pytest.param("whole", marks=slow), pytest.param("[whole,hjorth,fitted]", marks=slow)],
)
@pytest.mark.slow
def test_features_of_whole_recordings_show_it_though_no_column_names_a_channel(store, features):
    plant("lab", 24, seconds=8)
    Path("whole.py").write_text(WHOLE)
    names, lead = leading(eegplat.run(LAB, "plugins=[whole.py]", f"features={features}"), "balanced_accuracy")
    assert names == ["P3", "beta"] and lead > 0.2


@slow
def test_an_erp_relies_on_its_channel_and_on_slow_waves(store):
    """Pz has no neighbours here. Those would hold the same P3, and stand in for it."""
    cohort = ["dataset.subjects=16", "dataset.seconds=45", "dataset.effect=6", "protocol.folds=2"]
    apart = ["preprocessing=[channels,butterworth]", "preprocessing.channels.keep=[Fp1,Pz,T8]"]
    result = eegplat.run("experiment=erp", cohort, apart, reliance=True)
    names, lead = leading(result, "balanced_accuracy")
    assert names == ["Pz", "delta"] and lead > 0.1
