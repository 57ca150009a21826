import sys
from types import ModuleType

import mne
import pytest

from tests.simulated import write_lab


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Ten EDF files, in the order in which dataset=folder lists them."""
    return sorted(write_lab(tmp_path_factory.mktemp("objects") / "lab"))


@pytest.fixture
def raws(lab):
    return [mne.io.read_raw_edf(file, verbose="error") for file in lab]


@pytest.fixture
def cell(monkeypatch):
    """Runs code as a notebook does, in a `__main__` that has no file, and returns its names."""
    main = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(code):
        exec("from dataclasses import dataclass\nimport eegplat, numpy as np\n" + code, vars(main))
        return main

    return run
