"""Writes a store that later versions must open: `python -m tests.tracking.old_store FOLDER`.

Run it once for each release, into a new folder, with runs that save what the earlier stores lack.
Never rewrite the folder of a release.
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
from tests.simulated import write_fif

COHORT = [
    "dataset.subjects=10",
    "dataset.seconds=8",
    "preprocessing=[fir,channels]",
    "preprocessing.channels.keep=[F4,O1]",
]
_NETWORK = "classifier.max_epochs=1 classifier.validation=0 window.seconds=2"
RUNS = [
    "classifier=svm learn_threshold=true regress=age",
    "classifier=knn features=hjorth learn_threshold=true",
    f"classifier=eegnet {_NETWORK} classifier.filters=2",
    f"classifier=shallow_convnet {_NETWORK} classifier.filters=2",
    f"classifier=torch {_NETWORK} classifier.module=tests.plugins.modules.LogPower",
]
#: The PyTorch module of the last run, which `predict` loads only if it is vouched for.
TRUSTED = "tests.plugins.modules.LogPower"


def new_signal():
    """A simulated signal that no random generator makes."""
    time, rows = np.arange(8 * 128) / 128, np.arange(len(POSITIONS))[:, None]
    return sum(30 / freq * np.sin(2 * np.pi * (freq + rows / 50) * time + freq**2) for freq in range(1, 45))


def answer(run, store, folder):
    """The model's probability for that signal."""
    file = write_fif(Path(folder) / "new_raw.fif", new_signal(), channels=list(POSITIONS))
    model = eegplat.load_model(run, store=store, trust=[TRUSTED])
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
        shutil.rmtree(store / name, ignore_errors=True)
    with closing(sqlite3.connect(store / "mlflow.db", isolation_level=None)) as database:
        for table, column in [
            ("runs", "artifact_uri"),
            ("experiments", "artifact_location"),
            ("logged_models", "artifact_location"),
        ]:
            database.execute(
                f"UPDATE {table} SET {column} = replace({column}, ?, 'file:///elsewhere')", [store.as_uri()]
            )
        database.execute("VACUUM")
    (store / "expected.json").write_text(json.dumps(expected, indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
