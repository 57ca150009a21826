"""The commands that `inspect` and `run` offer, pasted as a user would."""

import json
import shlex

import numpy as np
import pytest

import eegplat
from tests.recordings import writers

SITES = ("C3", "Fp1", "O2")


@pytest.fixture
def lab(tmp_path):
    """Simulated: a file for each channel, and each class numbers its own people."""
    noise = np.random.default_rng(0)
    for group, gain in (("control", 10), ("patient", 40)):
        for person in range(5):
            (folder := tmp_path / "my lab" / group / f"P {person}").mkdir(parents=True)
            for site in SITES:
                np.savetxt(folder / f"{site}.txt", noise.normal(0, gain, 512), "%.2f")
    return tmp_path / "my lab"


def test_inspect_and_run_offer_one_command_whose_model_predicts_from_channel_files(cli, lab):
    options = "dataset=folder", f"dataset.path={lab}", "dataset.sfreq=128"
    looked, refused = cli("inspect", *options), cli("run", *options)
    assert (looked.status, refused.status) == (2, 2)
    assert looked.out.splitlines()[-1] == refused.err.splitlines()[-1]
    _, verb, *words = shlex.split(refused.err.splitlines()[-1])
    assert "10 subjects, 10 recordings" in cli(verb, *words).out
    model = eegplat.load_model("latest")
    by_folder = model.predict([lab / "control/P 1", lab / "patient/P 1"])
    by_file = model.predict(sorted(lab.glob("*/P 1/*")))
    assert by_folder["label"].tolist() == ["control", "patient"] and by_folder.equals(by_file)
    with pytest.raises(eegplat.UserError, match="O2"):
        model.predict([lab / f"control/P 1/{site}.txt" for site in SITES[:2]])


def test_one_fault_of_many_files_takes_one_line_and_json_lists_each(cli, lab):
    (lab / "notes.pdf").touch()
    options = "dataset=folder", f"dataset.path={lab}", "dataset.pattern={label}/{subject}/{channel}.txt"
    options += ("dataset.ids_per_class=true",)
    shown = cli("inspect", *options).out
    assert shown.count("dataset.sfreq") == 1 and "10 in all" in shown and "a .pdf file" in shown
    assert len(json.loads(cli("inspect --format json", *options).out)["problems"]) == 10


def test_the_page_is_drawn_despite_problems_and_its_path_is_checked_first(cli, tmp_path):
    writers.edf(tmp_path / "eeg/a/1.edf")
    (tmp_path / "eeg/a/2.edf").touch()
    assert cli("inspect dataset=folder dataset.path=eeg --output page.html").status == 2
    assert "2.edf cannot be read" in (tmp_path / "page.html").read_text()
    assert "page.txt" in cli("inspect dataset=folder dataset.path=gone --output page.txt").err
