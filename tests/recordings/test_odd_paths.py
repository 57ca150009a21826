"""File names that are not UTF-8, and links that lead in a circle."""

import json
import os
import sys

import pytest

import eegplat
from tests.recordings import vendors, writers
from tests.simulated import write_lab

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
ODD = os.fsdecode("müller".encode("cp1252"))


@pytest.mark.parametrize(("name", "write"), (writers.FORMATS | vendors.VENDORS).items())
def test_every_format_is_read_in_a_folder_and_under_a_name_that_are_not_utf8(tmp_path, name, write):
    (plain := tmp_path / "plain").mkdir()
    expected = eegplat.read_recording(write(plain / name), sfreq=128).data
    for file in plain.iterdir():
        file.rename(plain / (ODD + file.name))
    folder = plain.rename(tmp_path / ODD)
    ((file, *_),) = eegplat.find_recordings(folder).recordings
    assert (eegplat.read_recording(file, sfreq=128).data == expected).all()


@pytest.mark.slow
@pytest.mark.parametrize("lab", ["lab", ODD], ids=["a plain folder", "an odd folder"])
def test_such_a_name_reaches_the_stored_run(tmp_path, cli, lab):
    files = write_lab(tmp_path / lab, subjects=8)
    odd = files[0].rename(files[0].with_name(f"{ODD}.edf"))
    (tmp_path / lab / f"{ODD}.docx").write_text("notes")
    status, out, error = cli(f"run dataset=folder dataset.path={lab} features=hjorth protocol.folds=2")
    assert status == 0 and f"{out}{error}".encode(), error
    status, out, _ = cli("predict latest", odd)
    assert status == 0 and "müller" in out
    status, out, _ = cli(f"inspect dataset=folder dataset.path={lab} --format json")
    assert status == 0 and "müller.docx" in str(json.loads(out))
    assert (
        cli("report latest --output a.html").status
        == cli("rerun latest").status
        == cli("compare").status
        == 0
    )


def test_a_loop_of_links_is_named(tmp_path, cli):
    write_lab(tmp_path / "lab", subjects=8)
    (loop := tmp_path / "lab" / "loop.edf").symlink_to("back.edf")
    (tmp_path / "lab" / "back.edf").symlink_to("loop.edf")
    (tmp_path / "lab" / "again").symlink_to(".")
    found = eegplat.find_recordings(tmp_path / "lab")
    assert len(found.recordings) == 8 and "back to itself" in found.passed_over[loop]
    status, out, error = cli("inspect dataset=folder dataset.path=lab")
    assert status == 0 and "back to itself" in out + error
    for options in ("dataset.path=lab/loop.edf", "dataset.path=lab dataset.labels=lab/loop.edf"):
        status, _, error = cli(f"inspect dataset=folder {options}")
        assert status == 2 and "back to itself" in error
