"""A third party's format: its scaffold, its checks, and its files in folders, BIDS trees and `predict`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eegplat
from tests.recordings import writers
from tests.recordings.writers import NAMES, SFREQ, signal
from tests.registry.packages import on_path

ACME = """
import eegplat, numpy as np

class Acme(eegplat.Format):
    extensions = (".acme",)

    def read(self, file):
        millivolts = np.fromfile(file).reshape(-1, 4).T
        return eegplat.FileContents(millivolts, 128, ["EEG FP1-REF", "T3", "Cz", "Battery"], units="mV")

@eegplat.hookimpl
def eegplat_format():
    return {"acme": Acme}
"""


class Plain(eegplat.Format):
    extensions = (".edf",)
    contents = eegplat.FileContents(signal(), SFREQ, NAMES, units="uV")

    def recognises(self, file):
        return file.read_bytes().startswith(b"plain")

    def read(self, file):
        return self.contents

    def examples(self, folder):
        (folder / "a.edf").write_text("plain file")
        return [folder / "a.edf"]


def giving(**fields):
    return type("Giving", (Plain,), {"contents": replace(Plain.contents, **fields)})


@pytest.fixture
def site(tmp_path):
    with on_path(tmp_path / "site") as folder:
        yield folder


def test_the_scaffold_passes_its_checks(site, cli):
    assert "eegplat run dataset=folder" in cli("plugins new my_vendor --kind format").out
    status, out, _ = cli("plugins check --plugin my_vendor/src/eegplat_my_vendor/__init__.py")
    assert status == 0 and "passed  format=my_vendor" in out


def test_its_files_are_read_in_folders_bids_trees_and_predict(site, store):
    (plugin := Path("acme.py")).write_text(ACME)
    for number in range(6):
        file = Path(f"tree/sub-{number}/eeg/sub-{number}_task-a_eeg.acme")
        file.parent.mkdir(parents=True)
        (signal(8, seed=number).T * (1 + 2 * (number % 2)) / 1000).tofile(file)
    Path("tree/participants.tsv").write_text(
        "participant_id\tgroup\n" + "".join(f"sub-{n}\t{'ab'[n % 2]}\n" for n in range(6))
    )
    assert eegplat.inspect("dataset=bids", "dataset.path=tree", plugins=[plugin]).classes == {"a": 3, "b": 3}
    folder = "dataset=folder", "dataset.path=tree", "dataset.labels=tree/participants.tsv"
    result = eegplat.run(*folder, "features=hjorth", "protocol.folds=3", plugins=[plugin])
    assert result.metrics["n_subjects"] == 6
    assert list(eegplat.predict(result.run_id, [file], plugins=[plugin])["label"]) == ["b"]


def test_it_gets_the_same_channel_choice_breaks_and_unit_check(tmp_path):
    [file] = Plain().examples(tmp_path)
    marked = giving(
        channels=["T3", "F3", "Cz", "Pz"],
        kinds={"Pz": "other"},
        bad_channels=["F3"],
        events=[(0.5, "go")],
        breaks=[1],
        bad_stretches=[(3, 3.5)],
    )
    recording = eegplat.read_recording(file, formats=[marked()])
    assert (recording.channels, recording.events) == (("T7", "F3", "Cz"), ((0.5, "go"),))
    assert recording.segments == ((0, 128), (128, 384), (448, 512)) and np.isnan(recording.data[1]).all()
    with pytest.raises(eegplat.UserError, match=r"dataset\.unit"):
        eegplat.read_recording(file, formats=[giving(units="V")()])


def test_an_ending_may_be_shared_but_not_a_file(tmp_path):
    real = writers.edf(tmp_path / "b.edf", signal(seed=1))
    np.testing.assert_allclose(eegplat.read_recording(real, formats=[Plain()]).data, signal(seed=1))
    with pytest.raises(eegplat.UserError, match="Plain and Giving both claim"):
        eegplat.read_recording(Plain().examples(tmp_path)[0], formats=[Plain(), giving()()])


class Padding(Plain):
    def read(self, file):
        return replace(self.contents, data=signal() + len(file.read_bytes()))


class Secretive(Plain):
    def read(self, file):
        file.with_suffix(".header").read_text()
        return self.contents

    def examples(self, folder):
        (folder / "a.header").touch()
        return super().examples(folder)


@pytest.mark.parametrize(
    ("plugin", "fault"),
    [
        (giving(data=signal().T, channels=()), r"must be \(channels, samples\)"),
        (giving(events=[(300, "go")]), "Give seconds from the first sample"),
        (giving(units="V"), r"dataset\.unit"),
        (Padding, "Half of a.edf gives other values"),
        (Secretive, "List all its files in `companions`"),
        (type("Bare", (Plain,), {"examples": eegplat.Format.examples}), "no file to check it on"),
        (type("Dotless", (Plain,), {"extensions": ("edf",)}), "endings with their dots"),
    ],
)
def test_the_checks_name_each_fault(plugin, fault):
    eegplat.check_plugin(Plain)
    with pytest.raises(AssertionError, match=fault):
        eegplat.check_plugin(plugin)
