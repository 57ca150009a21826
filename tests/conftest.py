import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["EEGPLAT_REPORT"] = "false"  # a report takes seconds; its own tests ask for one
os.environ["MPLBACKEND"] = "Agg"
for variable in ("MLFLOW_TRACKING_URI", "EEGPLAT_STORE", "EEGPLAT_PLUGINS", "EEGPLAT_RECIPES"):
    os.environ.pop(variable, None)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Answer(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings."""
    folder = os.environ.get("EEGPLAT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real EEG: set EEGPLAT_TEST_DATA to the folder described in CONTRIBUTING.md")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def _empty_store(tmp_path_factory):
    from eegplat.tracking.store import Store

    store = Store(tmp_path_factory.mktemp("empty") / "store")
    store.studies()
    return store.folder


@pytest.fixture
def store(_empty_store, tmp_path, monkeypatch):
    """The default store of this test: a copy of an empty one, since creating one takes seconds."""
    folder = shutil.copytree(_empty_store, tmp_path / "store")
    monkeypatch.setenv("EEGPLAT_STORE", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.fixture
def cli(store, capsys):
    """Runs a command in this process: `cli("run seed=1", "study=a b")`. Only the first part is split."""
    from eegplat.cli import main

    def run(command, *words):
        capsys.readouterr()
        try:
            status = main([*command.split(), *map(str, words)])
        except SystemExit as stop:
            status = stop.code
        return Answer(status, *capsys.readouterr())

    return run
