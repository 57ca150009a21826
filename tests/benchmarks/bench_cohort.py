"""A whole run on a cohort of the size that many public ones have, against the script that it replaces."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from eegplat.parallel.resources import cores
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.benchmarks.timing import Ratio
from tests.simulated import simulated_signal, write_edf

RUN = ["-m", "eegplat", "run", "experiment=baseline", "store=store", "report=false"]
SCRIPT = str(Path(__file__).with_name("plain_baseline.py"))


def write_cohort(folder, subjects=60, seconds=300, sfreq=500, mixed=True):
    """64 simulated channels: the simulated cohort's 19, mixed anew for each person, plus noise.

    Without `mixed`, the 19 channels themselves.
    """
    import mne

    from eegplat_plugins.datasets.simulated import POSITIONS

    channels = mne.channels.make_standard_montage("biosemi64").ch_names
    common = np.random.default_rng(0).normal(size=(64, 19)) / 4
    for number in range(subjects):
        rng = np.random.default_rng([1, number])
        sources = simulated_signal(number, seconds, sfreq, tuple(POSITIONS))
        signal, names = sources, tuple(POSITIONS)
        if mixed:
            signal, names = (common + rng.normal(size=common.shape) / 4) @ sources, channels
            signal += 4 * rng.standard_normal(signal.shape, np.float32)
        write_edf(folder / ("control", "patient")[number % 2] / f"s{number:02}.edf", signal, sfreq, names)


def timed(folder, *words, defaults=False):
    """With `defaults`, the libraries choose their own number of threads."""
    environment = {k: v for k, v in os.environ.items() if not (defaults and k.endswith("_NUM_THREADS"))}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, check=True, capture_output=True, text=True
    )
    return time.perf_counter() - start, done.stdout


def against_the_script(folder, cohort, defaults):
    """Both sides' seconds, from an empty cache, once their probabilities are found to agree."""
    shutil.rmtree(folder / "store" / "cache")
    options = ["dataset=folder", f"dataset.path={cohort}", *([] if defaults else ["jobs=1"])]
    ours, _ = timed(folder, *RUN, *options, defaults=defaults)
    predictions = find_run(Store(folder / "store"), "latest").table("predictions.parquet")
    folds = predictions.groupby("fold")["subject"].unique()
    (folder / "folds.json").write_text(json.dumps([list(fold) for fold in folds]))
    theirs, printed = timed(folder, SCRIPT, cohort, "folds.json", defaults=defaults)
    found = predictions.groupby("subject")["p_patient"].mean()
    np.testing.assert_allclose([json.loads(printed)[name] for name in found.index], found, atol=0.005)
    return ours, theirs


def measure(real_data):
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder / "large")
        write_cohort(folder / "small", sfreq=250, mixed=False)
        timed(folder, *RUN, "dataset.subjects=10", "dataset.seconds=8")  # makes the store
        timed(folder, "-c", f"import runpy; runpy.run_path({SCRIPT!r})")  # loads the script's libraries
        work = "`experiment=baseline` on 60 simulated EDF files: 64 channels, 500 Hz, 5 minutes"
        script = "a script with MNE, pyRiemann and scikit-learn"
        yield Ratio(work, script, *against_the_script(folder, "large", False))
        both = f"The same with the defaults, on {cores()} cores", "the script with its own defaults"
        yield Ratio(*both, *against_the_script(folder, "large", True))
        work = "The same on one thread, with 19 channels at 250 Hz"
        yield Ratio(work, "the script", *against_the_script(folder, "small", False))
