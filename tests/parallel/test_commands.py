"""Whole commands, whose workers are forked."""

import subprocess

import pandas as pd
import pytest

from eegplat.extraction.cache import Cache
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.processes import EEGPLAT
from tests.simulated import write_lab

EAGER = """
import os, pathlib
from dataclasses import dataclass
import eegplat
from eegplat.parallel import workers

workers.WORTH_FORKING, workers.cores = 0, lambda: 2

@dataclass(frozen=True)
class Witness(eegplat.ChannelFeatures):
    def measure(self, windows):
        pathlib.Path(f"pid-{os.getpid()}").touch()
        return {"sd": windows.data.std(axis=-1)}

@eegplat.hookimpl
def eegplat_features():
    return {"witness": Witness}
"""


@pytest.mark.slow
def test_a_command_that_spreads_itself_gives_the_numbers_of_one_process(store, tmp_path):
    write_lab(tmp_path / "lab", sfreq=500)
    (tmp_path / "eager.py").write_text(EAGER)
    options = ["dataset=folder", "dataset.path=lab", "plugins=eager.py", "features=[spectrum,witness]"]
    tables, processes = [], []
    for jobs in (["jobs=1"], []):
        subprocess.run([*EEGPLAT, "run", *options, *jobs], check=True)
        tables.append(find_run(Store(), "latest").table("predictions.parquet"))
        processes.append(len([file.unlink() for file in list(tmp_path.glob("pid-*"))]))
        Cache(store / "cache").clear()
    assert processes[0] == 1 and processes[1] > 1
    pd.testing.assert_frame_equal(*tables, check_exact=True)
