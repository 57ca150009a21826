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
from tests.simulated import simulated_signal, write_fif

SIMULATED = "dataset.subjects=10 dataset.seconds=8"
FEW_CHANNELS = "preprocessing=[fir,channels] preprocessing.channels.keep=[F4,O1]"
_SMALL = f"{SIMULATED} {FEW_CHANNELS} features=hjorth"
_POOL = " ".join(
    f"cohorts.{name}.dataset=simulated cohorts.{name}.subjects=14 cohorts.{name}.seconds=8 "
    f"cohorts.{name}.seed={seed}"
    for seed, name in enumerate("ab")
)
_NETWORK = "regressor.max_epochs=1 regressor.validation=0 regressor.filters=2 window.seconds=2"
#: The tests repeat the first run, and load it as a plain scikit-learn model.
RUNS = [
    f"{_SMALL} classifier=lda",
    f"{_SMALL} protocol=window_kfold",
    f"{_SMALL} target=age",
    f"{_SMALL} target=age regressor=svr predictors=[sex]",
    f"{SIMULATED} {FEW_CHANNELS} features=[hjorth,spectrum] target=age regressor=late_fusion",
    f"{SIMULATED} {FEW_CHANNELS} target=age regressor=eegnet {_NETWORK}",
    f"{_SMALL} predictors=[age,sex]",
    f"{_SMALL} dataset.subjects=40 transform=normative",
    f"cohorts=[a,b] {_POOL} {FEW_CHANNELS} features=hjorth transform=harmonise "
    "transform.harmonise.method=combat",
    "dataset.subjects=10 dataset.seconds=30 features=microstates features.microstates.starts=1",
]
#: These run on `two_visits`, whose config holds no path.
RUNS_WITH_CONDITIONS = [
    f"features=hjorth conditions.by=visit conditions.order=[pre,post] conditions.combine={combine}"
    for combine in ("side_by_side", "difference")
]
#: The PyTorch module of a run of 0.2.0, which `predict` loads only if it is vouched for.
TRUSTED = "tests.plugins.modules.LogPower"
#: Of the person whose signal is `new_signal`.
COVARIATES = {"age": 40, "sex": "F", "cohort": "a"}


def two_visits():
    signals = [eegplat.Recording(simulated_signal(n), 128, ("F3", "F4", "O1", "O2")) for n in range(20)]
    people = [n % 10 for n in range(20)]
    return eegplat.from_recordings(
        signals,
        labels=[["control", "patient"][n % 2] for n in people],
        subjects=[f"s{n}" for n in people],
        covariates={"visit": ["pre"] * 10 + ["post"] * 10},
        name="two visits",
        simulated=True,
    )


def new_signal(condition=0, seconds=8):
    """A simulated signal that no random generator makes. Each condition, counted from 0, has its own."""
    time, rows = np.arange(seconds * 128) / 128, np.arange(len(POSITIONS))[:, None]
    return sum(
        30 / freq ** (1 + condition / 10) * np.sin(2 * np.pi * (freq + rows / 50) * time + freq**2)
        for freq in range(1, 45)
    )


def seconds_for(features):
    """The length of the signal that a model with these features is given."""
    return 16 if "microstates" in features else 8


def answers(run, store, folder):
    """All that the model says of that signal, by column."""
    model = eegplat.load_model(run, store=store, trust=[TRUSTED])
    seconds = seconds_for(model.description["features"])
    files = [
        write_fif(Path(folder) / f"new{n}_raw.fif", new_signal(n, seconds), channels=list(POSITIONS))
        for n in range(len(model.conditions) or 1)
    ]
    found = model.predict(files, {name: COVARIATES[name] for name in model.covariates})
    return found.drop(columns=["file", "windows"]).to_dict("records")[0]


def answer(run, store, folder):
    """A classifier's probability for that signal."""
    return answers(run, store, folder)["p_patient"]


def main(store):
    results = [eegplat.run(line.split(), store=store, study="old") for line in RUNS]
    results += [
        eegplat.run(line.split(), dataset=two_visits(), store=store, study="old")
        for line in RUNS_WITH_CONDITIONS
    ]
    seal(store, results)


def seal(store, runs):
    """Write down what the runs scored and what their models answer, and take out this machine's paths."""
    with TemporaryDirectory() as folder:
        expected = {run.run_id: {"score": run.score, **answers(run.run_id, store, folder)} for run in runs}
    for name in ("cache", "locks", "running", "outbox"):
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
