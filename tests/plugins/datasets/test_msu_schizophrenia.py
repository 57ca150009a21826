import zipfile
from collections import Counter

import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.datasets.msu_schizophrenia import MsuSchizophrenia

CONTENT = "".join(f"{channel}.5\r\n" * 7680 for channel in range(16))


def archives(folder, member="a.eea", content=CONTENT):
    for group in ("norm", "sch"):
        with zipfile.ZipFile(folder / f"{group}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(member, content)
    return folder


def test_the_real_cohort(real_data):
    plugin = MsuSchizophrenia(real_data / "msu-schizophrenia")
    cohort = plugin.cohort()
    assert Counter(entry.label for entry in cohort.entries) == {"control": 39, "schizophrenia": 45}
    recording = plugin.load(cohort.entries[0])
    assert (recording.data.shape, recording.calibrated, cohort.problems) == ((16, 7680), False, [])


def test_zipped_or_unzipped_gives_the_same(tmp_path):
    plugin = MsuSchizophrenia(archives(tmp_path))
    zipped = plugin.cohort().entries
    with zipfile.ZipFile(tmp_path / "sch.zip") as archive:
        archive.extractall(tmp_path / "sch" / "sch")
    mixed = plugin.cohort().entries
    assert [e.subject for e in zipped] == [e.subject for e in mixed] == ["norm/a", "sch/a"]
    for entry in mixed:
        np.testing.assert_array_equal(plugin.load(entry).data[:, -1], np.arange(16) + 0.5)


def test_an_archive_writes_nothing(tmp_path):
    (folder := tmp_path / "msu").mkdir()
    plugin = MsuSchizophrenia(archives(folder, f"{tmp_path}/outside.eea"))
    assert plugin.load(plugin.cohort().entries[0]).seconds == 60
    assert sorted(file.name for file in tmp_path.rglob("*")) == ["msu", "norm.zip", "sch.zip"]


def test_faults_are_named(tmp_path):
    plugin = MsuSchizophrenia(archives(tmp_path, content=CONTENT[:-60]))
    with pytest.raises(UserError, match="not 16 channels"):
        plugin.load(plugin.cohort().entries[0])
    with pytest.raises(UserError, match=r"dataset\.max_archive_mb"):
        MsuSchizophrenia(tmp_path, max_archive_mb=0.1).cohort()
    (tmp_path / "sch.zip").write_bytes(b"PK")
    with pytest.raises(UserError, match="damaged archive"):
        plugin.cohort()


def test_it_downloads_once_and_only_when_asked(tmp_path, mirror):
    archives(mirror.folder)
    with pytest.raises(UserError, match=r"dataset\.download=true"):
        MsuSchizophrenia(tmp_path / "msu", url=mirror.url).cohort()
    assert not mirror.requests
    for _ in range(2):
        assert len(MsuSchizophrenia(tmp_path / "msu", download=True, url=mirror.url).cohort().entries) == 2
    assert mirror.requests == ["/norm.zip", "/sch.zip"]


def test_a_download_is_as_readable_as_any_new_file(tmp_path, mirror):
    archives(mirror.folder)
    MsuSchizophrenia(tmp_path / "msu", download=True, url=mirror.url).cohort()
    (tmp_path / "new").touch()
    assert {file.stat().st_mode for file in (tmp_path / "msu").glob("*.zip")} == {
        (tmp_path / "new").stat().st_mode
    }


def test_a_failed_download_leaves_nothing(tmp_path, mirror):
    plugin = MsuSchizophrenia(tmp_path / "msu", download=True, url=mirror.url)
    with pytest.raises(UserError, match="HTTP 404"):
        plugin.cohort()
    (mirror.folder / "norm.zip").write_text("<html>Moved</html>")
    with pytest.raises(UserError, match="not the published file"):
        plugin.cohort()
    assert not list((tmp_path / "msu").iterdir())
