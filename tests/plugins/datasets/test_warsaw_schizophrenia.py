"""On simulated files in the published layout."""

import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.datasets import warsaw_schizophrenia as warsaw
from tests.recordings import writers

NAMES = [
    "Fp2",
    "F8",
    "T4",
    "T6",
    "O2",
    "Fp1",
    "F7",
    "T3",
    "T5",
    "O1",
    "F4",
    "C4",
    "P4",
    "F3",
    "C3",
    "P3",
    "Fz",
    "Cz",
    "Pz",
]
# What `echo hello | git hash-object --stdin` prints.
HELLO = "ce013625030ba8dba906f756967f9e9ca394464a"


def test_names_give_the_labels_and_channels_are_matched(tmp_path):
    data = writers.signal(channels=19)
    writers.edf(tmp_path / "dataverse_files/h12.edf", data[::-1], NAMES[::-1])
    writers.edf(tmp_path / "dataverse_files/s01.edf", data, NAMES)
    plugin = warsaw.WarsawSchizophrenia(tmp_path)
    cohort = plugin.cohort()
    assert [(e.subject, e.label) for e in cohort.entries] == [("h12", "control"), ("s01", "schizophrenia")]
    assert len(cohort.excluded) == 26
    np.testing.assert_allclose([plugin.load(entry).data for entry in cohort.entries], [data, data])


def test_only_missing_files_are_downloaded(tmp_path, mirror, monkeypatch):
    monkeypatch.setattr(warsaw, "FILES", {"h01": (1, HELLO), "s01": (2, HELLO)})
    (mirror.folder / "2").write_bytes(b"hello\n")
    writers.edf(tmp_path / "data/dataverse_files/h01.edf")
    assert (
        len(warsaw.WarsawSchizophrenia(tmp_path / "data", download=True, url=mirror.url).cohort().entries)
        == 2
    )
    assert mirror.requests == ["/2"]


def test_a_file_with_another_hash_is_discarded(tmp_path, mirror):
    (mirror.folder / "267").write_bytes(b"hello\n")
    with pytest.raises(UserError, match=r"h01\.edf is not the published file"):
        warsaw.WarsawSchizophrenia(tmp_path / "data", download=True, url=mirror.url).cohort()
    assert not list((tmp_path / "data").iterdir())
