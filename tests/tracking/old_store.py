"""Writes the store that later versions must open: `python -m tests.tracking.old_store FOLDER`.

Run it once for each new format, into a new folder. Never rewrite the folder of a released format.
"""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import eegplat
from eegplat_plugins.datasets.simulated import POSITIONS
from tests.cohorts import write_fif

COHORT = [
    "dataset.subjects=10",
    "dataset.seconds=8",
    "preprocessing=[fir,channels]",
    "preprocessing.channels.keep=[F4,O1]",
]
#: Between them, these save every class of estimator that eegplat has.
RUNS = [
    "classifier=logistic regress=age",
    "classifier=svm selector=[pick,ttest,pca] selector.pick.places=[F4,O1]",
    "classifier=knn features=hjorth protocol=window_kfold",
    "classifier=nnls features=hjorth selector=swlda",
    "classifier=lda features=hjorth selector=sfs",
    "classifier=late_fusion features=[hjorth,covariance]",
    "classifier=rbf_network features=hjorth",
    "classifier=sklearn features=hjorth classifier.estimator=sklearn.linear_model.RidgeClassifier",
    *(
        f"classifier={name} features=hjorth classifier.hidden=3 classifier.max_epochs=3"
        for name in ("mlp", "cfnn", "rnn")
    ),
    "classifier=grnn features=hjorth",
]


def answer(run, store, folder):
    """The model's probability for a simulated signal that no random generator makes."""
    time, rows = np.arange(8 * 128) / 128, np.arange(len(POSITIONS))[:, None]
    signal = sum(30 / freq * np.sin(2 * np.pi * (freq + rows / 50) * time + freq**2) for freq in range(1, 45))
    file = write_fif(Path(folder) / "new_raw.fif", signal, channels=list(POSITIONS))
    model = eegplat.load_model(run, store=store)
    return model.predict(file, dict.fromkeys(model.description["covariates"], 40))["p_patient"][0]


def main(store):
    expected = {}
    with TemporaryDirectory() as folder:
        for line in RUNS:
            result = eegplat.run(COHORT, line.split(), store=store, study="old")
            expected[result.run_id] = {
                "score": result.score,
                "p_patient": answer(result.run_id, store, folder),
            }
    for name in ("cache", "locks", "running"):
        shutil.rmtree(store / name)
    with closing(sqlite3.connect(store / "mlflow.db", isolation_level=None)) as database:
        for table, column in [("runs", "artifact_uri"), ("experiments", "artifact_location")]:
            database.execute(
                f"UPDATE {table} SET {column} = replace({column}, ?, 'file:///elsewhere')", [store.as_uri()]
            )
        database.execute("VACUUM")
    (store / "expected.json").write_text(json.dumps(expected, indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
