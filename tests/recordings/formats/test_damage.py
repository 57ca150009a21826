"""Damaged, lying and oversized files give a message, quickly."""

import gzip
import struct
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

from eegplat import UserError, find_recordings, read_recording, read_table
from eegplat.messages.notices import collecting
from tests.recordings import writers


def damaged(content, rng):
    """The content cut short, or with bytes changed, mostly near the header."""
    if rng.random() < 0.3:
        return content[: int(len(content) ** rng.random())]
    changed = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        at = int(rng.integers(min(len(content), rng.choice([300, 1500, len(content)]))))
        changed[at : at + 4] = [rng.bytes(4), b"\xff\xff\xff\x7f", b"\0\0\0\0", b"9999"][rng.integers(4)]
    return bytes(changed)


def survive(folder, read, rounds):
    """Damage each file in turn, and count the refusals. Any other exception fails the test."""
    rng, refusals = np.random.default_rng(0), 0
    for file in sorted(folder.iterdir()):
        content = file.read_bytes()
        for _ in range(rounds):
            file.write_bytes(damaged(content, rng))
            try:
                with collecting():
                    read()
            except UserError as error:
                assert str(folder) in str(error)
                refusals += 1
        file.write_bytes(content)
    return refusals


@pytest.mark.parametrize("rounds", [30, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", writers.FORMATS)
def test_damaged_recordings_are_read_or_refused(tmp_path, name, rounds):
    file = writers.FORMATS[name](tmp_path / name)

    def read():
        find_recordings(tmp_path)
        read_recording(file, sfreq=128)

    assert survive(tmp_path, read, rounds) > 0


@pytest.mark.parametrize("rounds", [30, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "xls", "parquet"])
def test_damaged_tables_are_read_or_refused(tmp_path, suffix, rounds):
    cells = [["subject", "label"], *([f"S{n}", "ab"[n % 2]] for n in range(20))]
    file = tmp_path / f"a.{suffix}"
    if suffix == "parquet":
        import pandas as pd

        pd.DataFrame(cells[1:], columns=cells[0]).to_parquet(file)
    else:
        {"csv": writers.text, "xls": writers.xls, "xlsx": lambda f, c: writers.xlsx(f, A=c)}[suffix](
            file, cells
        )
    assert survive(tmp_path, lambda: read_table(file), rounds) > 0


def overwrite(file, at, new):
    content = file.read_bytes()
    at = content.index(at) if isinstance(at, bytes) else at
    file.write_bytes(content[:at] + new + content[at + len(new) :])


@pytest.mark.parametrize(
    ("name", "at", "lie"),
    [
        ("a.edf", 252, b"9999"),
        ("a.edf", 256 + 4 * 216, b"99999999"),
        ("a.vhdr", b"NumberOfChannels=4", b"NumberOfChannels=999999999\n"),
        ("a.cnt", 370, b"\xff\xff"),
        ("a.raw", 30, struct.pack(">i", 400_000_000)),
        ("a_raw.fif", 8, struct.pack(">i", 2_000_000_000)),
        ("a_raw.fif", 48, struct.pack(">i", 36)),
        ("a.mat", 160, struct.pack("<ii", 40_000, 40_000)),
        ("a.mat", 132, struct.pack("<i", 2_000_000_000)),
        ("a.npy", b"(4, 512), }", b"(4, 400000000), }"),
    ],
)
def test_a_lying_header_is_refused_without_a_large_allocation(tmp_path, name, at, lie):
    file = writers.FORMATS[name](tmp_path / name)
    read_recording(file, sfreq=128)
    overwrite(file, at, lie)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="cannot be read"):
            read_recording(file, sfreq=128)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", writers.FORMATS)
@pytest.mark.parametrize("limit", [{"max_channels": 3}, {"max_samples": 2000}])
def test_limits_name_the_option_that_raises_them(tmp_path, name, limit):
    with pytest.raises(UserError, match=rf"raise dataset\.{next(iter(limit))}"):
        read_recording(writers.FORMATS[name](tmp_path / name), sfreq=128, **limit)


def test_what_would_expand_hugely_is_refused_unopened(tmp_path):
    packed = zlib.compress(struct.pack("<II", 14, 4_200_000_000))
    head = writers.mat(tmp_path / "a.mat").read_bytes()[:128]
    (tmp_path / "a.mat").write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)
    with h5py.File(writers.mat73(tmp_path / "b.mat"), "r+") as content:
        content.create_dataset("void", (100_000, 100_000), "f8", chunks=True)
    (tmp_path / "c.fif.gz").write_bytes(gzip.compress(struct.pack(">iIii", 100, 31, 2_000_000_000, 0)))
    np.savez_compressed(tmp_path / "d.npz", np.zeros(200_000))
    for file in tmp_path.iterdir():
        with pytest.raises(UserError, match=r"raise dataset\.max_archive_mb"):
            read_recording(file, **({} if file.suffix == ".mat" else {"max_archive_mb": 1}))


def test_nothing_is_unpickled(tmp_path):
    class Witness:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    np.save(tmp_path / "a.npy", np.array([Witness()]))
    np.savez(tmp_path / "a.npz", np.array([Witness()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(UserError, match="pickled"):
            read_recording(tmp_path / name, sfreq=128)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    "suffix", [".gdf", ".eeg", ".lay", ".data", ".cdt", ".nedf", ".mff", ".dat", ".docx"]
)
@pytest.mark.parametrize("content", [None, b"", b"\x01\xfe" * 900])
def test_absent_empty_and_foreign_files_are_named(tmp_path, suffix, content):
    file = tmp_path / f"a{suffix}"
    if content is not None:
        file.write_bytes(content)
    with pytest.raises(UserError, match=f"a{suffix}"):
        read_recording(file)


def test_values_that_an_hdf5_array_only_claims_are_not_made_up(tmp_path):
    with h5py.File(writers.mat73(tmp_path / "a.mat", fs=128.0), "r+") as content:
        content.create_dataset("eeg", (10_000_000, 4), "f8", chunks=(8, 1))[:512] = writers.signal().T
    with pytest.raises(UserError, match="lacks some of the 40,000,000 values"):
        read_recording(tmp_path / "a.mat")
