"""Whole commands on a store of 2,000 runs, against the same on 200. A study holds 20 runs."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import eegplat
from eegplat.messages.notices import collecting
from eegplat.tracking.store import Store
from tests.benchmarks.timing import Ratio, side_by_side
from tests.tracking.crowding import copy_run

FIND = "from eegplat.tracking.runs import Store, find_run; import sys; find_run(Store(), sys.argv[1])"
WORK = {
    "Finding `latest`": ["-c", FIND, "latest"],
    "Finding a run by its name": ["-c", FIND, "method 7 of 3"],
    "`compare --study`": ["-m", "eegplat", "compare", "--study", "study 3"],
    "`compare`, of all runs": ["-m", "eegplat", "compare"],
}


def fill(store, runs, studies):
    for study in studies:
        number = Store(store).study_id(f"study {study}")
        for n, run in enumerate(runs):
            copy_run(store, run, [f"method {n + len(runs) * k} of {study}" for k in range(5)], number)


def python(store, words):
    subprocess.run([sys.executable, *words], cwd=store.parent, check=True, capture_output=True)


def measure(real_data):
    with TemporaryDirectory() as folder, collecting():
        small, large = (Path(folder, name, "eegplat-store") for name in ("small", "large"))
        runs = [eegplat.run("dataset.seconds=8", seed=seed, store=small).run_id for seed in range(4)]
        fill(small, runs, range(10))
        fill(shutil.copytree(small, large), runs, range(10, 100))
        for store in (small, large):
            Store(store).client.delete_experiment(Store(store).study_id("default"))
        for work, words in WORK.items():
            times = side_by_side(partial(python, large, words), partial(python, small, words), rounds=1)
            yield Ratio(f"{work}, in a store of 2,000 runs", "200 runs", *times, as_cost=True)
