"""The oldest versions that pyproject.toml allows work together. This test needs a package index."""

import os
import re
import subprocess
import tomllib
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
EXTRAS = ("dask", "slurm", "optuna", "mne-features", "formats")
#: What the tests below need beside eegplat. No floor is promised for these.
TOOLS = ("pytest", "hypothesis", "edfio", "eeglabio", "pybv", "psutil", "pyriemann", "emd")
#: Between them, they call every dependency.
TESTS = (
    "tests/test_manual.py::test_the_readme",
    "tests/configuration",
    "tests/workflows/test_clusters.py",
    "tests/recordings/test_tables.py",
    "tests/recordings/formats/test_formats.py",
    "tests/plugins/features",
    "tests/plugins/kernels",
    "tests/plugins/datasets/test_bids.py",
    "tests/plugins/datasets/test_msu_schizophrenia.py",
    "tests/reporting/test_comparison.py",
)


def floors():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    return [re.sub(r">=([\w.]+).*", r"==\1", line) for line in [*project["dependencies"], *extras]]


def test_every_dependency_has_a_floor():
    assert [line for line in floors() if "==" not in line] == []


@pytest.mark.slow
def test_the_floors_install_and_work_without_torch(tmp_path):
    venv.create(tmp_path / "floors", symlinks=True, with_pip=True)
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def python(*words):
        subprocess.run([tmp_path / "floors/bin/python", *words], cwd=CHECKOUT, env=variables, check=True)

    python("-m", "pip", "install", "--no-compile", "--prefer-binary", "--editable", ".", *floors(), *TOOLS)
    python("-c", "from importlib.util import find_spec; assert not find_spec('torch')")
    python("-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider", *TESTS)
