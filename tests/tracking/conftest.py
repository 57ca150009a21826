import shutil

import pytest

import eegplat
from tests.simulated import SMALL


@pytest.fixture(scope="session")
def _swept(tmp_path_factory, _empty_store):
    folder = shutil.copytree(_empty_store, tmp_path_factory.mktemp("swept") / "store")
    options = ["classifier=logistic,knn", "protocol=subject_kfold,window_kfold"]
    return folder, eegplat.sweep(SMALL.split(), options, store=folder, study="grid")


@pytest.fixture
def jobs(_swept, store):
    """The test's store gets the study `grid`, of two honest runs and two leaky ones."""
    shutil.copytree(_swept[0], store, dirs_exist_ok=True)
    return _swept[1]
