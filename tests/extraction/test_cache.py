import os
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import eegplat
from eegplat.extraction.cache import Cache
from eegplat.extraction.table_limit import check_size
from eegplat_plugins.datasets.folder import Folder
from tests.simulated import simulated_signal, write_edf, write_lab


@pytest.fixture
def files(tmp_path):
    return write_lab(tmp_path / "lab", subjects=4)


@pytest.fixture
def extract(files, store):
    return lambda *overrides: eegplat.features("dataset=folder", "dataset.path=lab", *overrides)


@pytest.fixture
def decoded(monkeypatch):
    """The recordings read since the list was last cleared."""
    names, load = [], Folder.load
    monkeypatch.setattr(Folder, "load", lambda self, entry: names.append(entry.subject) or load(self, entry))
    return names


def test_a_second_extraction_decodes_nothing_even_after_a_move(extract, decoded, tmp_path):
    first = extract()
    decoded.clear()
    (tmp_path / "lab").rename(tmp_path / "moved")
    pd.testing.assert_frame_equal(extract("dataset.path=moved", "classifier=svm", "seed=3"), first)
    assert decoded == []


@pytest.mark.parametrize(
    "change",
    [
        "features.spectrum.log=false",
        "preprocessing.fir.highpass=4",
        "window.seconds=2",
        "window.overlap=0.5",
        "dataset.channels=[F3,O1]",
    ],
)
def test_option_a_then_b_then_a(extract, change):
    first, changed = extract(), extract(change)
    assert not changed.equals(first)
    pd.testing.assert_frame_equal(changed, extract(change, "store=fresh"))
    pd.testing.assert_frame_equal(extract(), first)


def test_a_file_edited_in_place_is_read_again_and_alone(extract, files, decoded):
    first, status = extract(), files[0].stat()
    write_edf(files[0], simulated_signal(30))
    os.utime(files[0], ns=(status.st_atime_ns, status.st_mtime_ns))
    decoded.clear()
    changed = (extract() != first).any(axis=1)
    assert set(first["subject"][changed]) == set(decoded) and len(set(decoded)) == 1


def test_another_library_version_is_another_entry(extract, decoded, monkeypatch):
    extract()
    decoded.clear()
    monkeypatch.setattr("eegplat.registry.discovery.library_versions", lambda package: {"scipy": "99"})
    extract()
    assert len(set(decoded)) == 4


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-400] + bytes([b[-400] ^ 1]) + b[-399:]],
)
def test_a_damaged_entry_is_recomputed(extract, store, damage):
    first = extract()
    for file in store.glob("cache/*/*.npz"):
        file.write_bytes(damage(file.read_bytes()))
    pd.testing.assert_frame_equal(extract(), first)


def test_jobs_at_once_compute_each_entry_once(extract, files, monkeypatch):
    from eegplat.configuration.composition import compose_one
    from eegplat.stages.checking import check_listing
    from eegplat.stages.extracting import feature_table

    settings = compose_one(["dataset=folder", "dataset.path=lab"]).settings()
    cache, written, write = Cache(settings.options.store / "cache"), [], Cache.write
    found = check_listing(settings, "dataset", settings.dataset.plugin.cohort(), cache)
    monkeypatch.setattr(
        Cache, "write", lambda self, key, *entry: written.append(key) or write(self, key, *entry)
    )
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda _: feature_table(settings, [found], cache), range(4)))
    assert len(written) == len(files)
    assert all((table.values == tables[0].values).all() for table in tables)


def test_notices_come_from_the_cache_too(extract, capsys):
    for _ in range(2):
        extract("preprocessing=notch")
        assert "50" in capsys.readouterr().err


def test_the_cache_can_be_sized_and_cleared(extract, cli):
    extract()
    assert cli("cache").out.startswith("8 entries")
    assert cli("cache clear").out.startswith("Cleared 8 entries")
    assert cli("cache").out.startswith("0 entries")


def test_a_table_beyond_the_limit_is_refused_at_the_first_recording(extract, decoded):
    eegplat.inspect("dataset=folder", "dataset.path=lab")
    decoded.clear()
    with pytest.raises(eegplat.UserError, match=r"8 windows x 44 columns.*max_table_gb"):
        extract("max_table_gb=1e-6")
    assert len(decoded) == 1


def test_a_table_within_the_limit_but_beyond_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("eegplat.extraction.table_limit.memory_gb", lambda: 16)
    check_size(100_000, 8000, max_gb=8)
    with pytest.raises(eegplat.UserError, match=r"7.2 GB. A run needs 2.5 times that.*has 16 GB"):
        check_size(100_000, 9000, max_gb=8)


def test_what_cropping_leaves_counts_towards_the_limit(extract):
    table = extract("preprocessing=crop", "preprocessing.crop.stop=4", "max_table_gb=1.5e-6")
    assert table.shape == (4, 4 + 44)
