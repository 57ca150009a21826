"""A whole run on a cohort of the size that many public ones have, against the script that it replaces."""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.benchmarks.timing import Ratio
from tests.simulated import simulated_signal, write_edf


def write_cohort(folder, subjects=60, seconds=300, sfreq=500):
    """64 simulated channels: the simulated cohort's 19, mixed anew for each person, plus noise."""
    import mne

    from eegplat_plugins.datasets.simulated import POSITIONS

    channels = mne.channels.make_standard_montage("biosemi64").ch_names
    common = np.random.default_rng(0).normal(size=(64, 19)) / 4
    for number in range(subjects):
        rng = np.random.default_rng([1, number])
        sources = simulated_signal(number, seconds, sfreq, tuple(POSITIONS))
        signal = (common + rng.normal(size=common.shape) / 4) @ sources
        signal += 4 * rng.standard_normal(signal.shape, np.float32)
        write_edf(folder / ("control", "patient")[number % 2] / f"s{number:02}.edf", signal, sfreq, channels)


def timed(folder, *words):
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done.stdout


def measure(real_data):
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder / "lab")
        run = ["-m", "eegplat", "run", "experiment=baseline", "store=store", "report=false"]
        timed(folder, *run, "dataset.subjects=10", "dataset.seconds=8")  # makes the store
        ours, _ = timed(folder, *run, "dataset=folder", "dataset.path=lab")
        predictions = find_run(Store(folder / "store"), "latest").table("predictions.parquet")
        folds = predictions.groupby("fold")["subject"].unique()
        (folder / "folds.json").write_text(json.dumps([list(fold) for fold in folds]))
        theirs, printed = timed(
            folder, str(Path(__file__).with_name("plain_baseline.py")), "lab", "folds.json"
        )
        found = predictions.groupby("subject")["p_patient"].mean()
        np.testing.assert_allclose([json.loads(printed)[name] for name in found.index], found, atol=0.005)
    work = "`experiment=baseline` on 60 simulated EDF files: 64 channels, 500 Hz, 5 minutes"
    yield Ratio(work, "a script with MNE, pyRiemann and scikit-learn", ours, theirs)
