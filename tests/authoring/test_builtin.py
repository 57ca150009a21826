"""Every built-in plugin passes its checks. A skip would hide one, so here it counts as a failure."""

from unittest import SkipTest

import pytest

import eegplat
from eegplat_plugins.datasets.warsaw_schizophrenia import CHANNELS
from tests.recordings import writers

BUILT_IN = {item["name"]: item["kind"] for item in eegplat.list_plugins() if item["package"] == "eegplat"}
NEEDED = {
    "channels": ["preprocessing.channels.keep=[F4,F3]"],
    "eegnet": ["classifier.max_epochs=2", "regressor.max_epochs=2"],
    "shallow_convnet": ["classifier.max_epochs=2", "classifier.filters=8"],
    "torch": [
        "classifier.max_epochs=2",
        "classifier.module=tests.plugins.modules.LogPower",
        "classifier.learning_rate=0.05",
    ],
}
REAL = {"adhd_children": "adhd-children", "msu_schizophrenia": "msu-schizophrenia", "dasps": "dasps"}


def passes(*arguments):
    try:
        eegplat.check_plugin(*arguments)
    except SkipTest as skip:
        pytest.fail(str(skip))


def bids(root):
    for subject in ("01", "02"):
        writers.edf(root / f"sub-{subject}/eeg/sub-{subject}_task-rest_eeg.edf")
    people = [["participant_id", "group"], ["sub-01", "mdd"], ["sub-02", "hc"]]
    return writers.text(root / "participants.tsv", people, "\t").parent


def folder(root):
    for name in ("ill/a", "well/b"):
        writers.edf(root / f"{name}.edf")
    return root


def ocd_flankers(root):
    for subject in (901, 902):
        writers.neuroscan(root / f"{subject}flankers.cnt")
    writers.xlsx(root / "Info.xlsx", SELECT=[["ID", "OCI"], [901, 5], [902, 30]])
    return root


def table(root):
    return writers.text(
        root / "t.csv", [["subject", "label", "x"], ["a", "ill", "1.5"], ["b", "well", "2.5"]]
    )


def warsaw_schizophrenia(root):
    for subject in ("h01", "s01"):
        writers.edf(root / f"{subject}.edf", writers.signal(channels=19), CHANNELS)
    return root


WRITTEN = {write.__name__: write for write in (bids, folder, ocd_flankers, table, warsaw_schizophrenia)}


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in REAL | WRITTEN])
def test_without_files(name):
    passes(name, NEEDED.get(name, []))


@pytest.mark.parametrize("name", WRITTEN)
def test_on_simulated_files(name, tmp_path):
    passes(name, {"dataset.path": WRITTEN[name](tmp_path)})


@pytest.mark.parametrize("name", REAL)
def test_on_the_real_cohort(name, real_data):
    passes(name, {"dataset.path": real_data / REAL[name]})


def test_a_folder_of_real_recordings(real_data):
    passes("folder", {"dataset.path": real_data / "eegmat"})
