"""Every listed format opens a valid file, in silence, and says truly why it does not open another."""

import gzip
import re
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

from eegplat import UserError, find_recordings, read_recording
from eegplat.messages.notices import collecting
from eegplat.recordings.formats.catalogue import EXTENSIONS
from tests.recordings import vendors, writers
from tests.recordings.writers import NAMES, SFREQ, rows, signal


def renamed(write, ending):
    return lambda file: write(file.with_suffix(ending)).rename(file)


def packed(write):
    def pack(file):
        plain = write(file.with_suffix(".xdf" if file.suffix == ".xdfz" else ""))
        file.write_bytes(gzip.compress(plain.read_bytes()))
        plain.unlink()
        return file

    return pack


def v_amp(file):
    header = writers.brainvision(file.with_suffix(".vhdr")).rename(file)
    stored = np.fromfile(file.with_suffix(".eeg"), "<f4").reshape(-1, 4)
    np.pad(stored, ((0, 0), (0, 1))).tofile(file.with_suffix(".eeg"))
    return header


def numbers():
    header, *body = rows()
    return [header, *([float(cell) for cell in row] for row in body)]


FILES = vendors.VENDORS | {
    "a.rec": renamed(writers.edf, ".edf"),
    "a.egi": writers.egi,
    "a.ahdr": v_amp,
    "a.npz": lambda file: np.savez(file, x=signal(), fs=SFREQ) or file,
    "a.xlsx": lambda file: writers.xlsx(file, notes=[["Simulated"]], eeg=numbers()),
    "a.xls": lambda file: writers.xls(file, numbers()),
    **dict.fromkeys(("a.tsv", "a.txt", "a.asc", "a.dat"), lambda file: writers.text(file, separator="\t")),
    "a.csv.gz": packed(writers.text),
    "a.edf.gz": packed(writers.edf),
    "a.mat.gz": packed(writers.mat),
    "a.xdfz": packed(vendors.xdf),
}
ROUNDING = {"a.eeg": vendors.NIHON_STEP, "a.nedf": vendors.NEDF_STEP}


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_signal_and_prints_nothing(tmp_path, capfd, name):
    file = FILES[name](tmp_path / name)
    capfd.readouterr()
    with collecting():
        recording = read_recording(file)
        found = find_recordings(tmp_path)
    np.testing.assert_allclose(recording.data, signal(), atol=ROUNDING.get(name, 1e-4))
    assert (recording.sfreq, recording.segments) == (SFREQ, ((0, 512),))
    assert recording.channels == NAMES or name in ("a.npz", "a.egi")
    assert [(files[0], set(files)) for files in found.recordings] == [(file, set(tmp_path.iterdir()))]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.gdf", "first.gdf", "a.data", "a.lay"])
def test_mne_finds_the_same_signal_in_the_files_written_here(tmp_path, name):
    options = {"ch_type": "eeg"} if name == "a.data" else {}
    raw = mne.io.read_raw(FILES[name](tmp_path / name), verbose="error", **options)
    np.testing.assert_allclose(raw.get_data() * 1e6, signal(), atol=1e-6)


def test_eximia_is_in_microvolts(tmp_path):
    digital = np.vstack([np.zeros((4, 512)), 4 * signal(channels=60)])
    digital.T.astype("<i2").tofile(tmp_path / "a.nxe")
    recording = read_recording(tmp_path / "a.nxe")
    assert (recording.channels[:2], recording.sfreq) == (("Fp1", "Fpz"), 1450)
    np.testing.assert_allclose(recording.data, digital[4:] * 5000 / 65535, rtol=1e-6)


def test_the_manual_lists_the_endings_that_are_read_and_a_test_opens_each():
    manual = (Path(__file__).parents[3] / "docs/formats.md").read_text("utf-8")
    table = manual.partition("## Formats")[2].partition("\n## ")[0]
    cells = [line.split("|")[2] for line in table.splitlines() if line.startswith("|")]
    listed = {ending for cell in cells for ending in re.findall(r"`(\.[\w.]+)`", cell)}
    opened = {name[name.index(".") :] for name in (*FILES, *writers.FORMATS, "a.nxe", "a.mff")}
    assert set(EXTENSIONS) <= listed <= opened


def test_public_ant_and_curry_files_equal_mne(real_data):
    for file, read in (
        (real_data / "formats/ant/test_CA_208_start_stop.cnt", mne.io.read_raw_ant),
        (real_data / "formats/curry/test_bdf_stim_channel Curry 8.cdt", mne.io.read_raw_curry),
    ):
        recording = read_recording(file)
        expected = read(file, verbose="error").get_data(list(recording.channels)) * 1e6
        np.testing.assert_allclose(recording.data, expected)


@pytest.mark.parametrize(
    ("name", "package"), [("a.cnt", "antio"), ("a.cdt", "curryreader"), ("a.xdf", "pyxdf")]
)
def test_a_missing_package_names_the_extra(tmp_path, monkeypatch, name, package):
    FILES.get(name, lambda file: file.write_bytes(b"RIFF" + bytes(2000)))(tmp_path / name)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(UserError, match=rf"needs {package}.*\[formats\]"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("ending", sorted({*EXTENSIONS} - {".fif.gz", ".nxe"}))  # eXimia has no header
def test_a_whole_file_of_another_kind_is_never_called_cut_short(tmp_path, ending):
    (file := tmp_path / f"a{ending}").write_bytes(b"Another maker" + bytes(range(256)) * 40)
    with pytest.raises(UserError) as refusal:
        read_recording(file)
    assert not re.search("cut short|too short", str(refusal.value))


def test_another_makers_eeg_file_is_to_be_exported(tmp_path):
    (file := tmp_path / "a.EEG").write_bytes(bytes(range(256)) * 40)
    with pytest.raises(UserError, match="not a format that is read: export the signal as EDF"):
        read_recording(file)
    assert "export the signal as EDF" in find_recordings(tmp_path).passed_over[file]


def test_a_packed_file_is_held_to_the_limit_and_may_be_cut_short(tmp_path):
    file = FILES["a.csv.gz"](tmp_path / "a.csv.gz")
    with pytest.raises(UserError, match=r"a\.csv\.gz expands.*dataset\.max_archive_mb"):
        read_recording(file, max_archive_mb=0.001)
    file.write_bytes(file.read_bytes()[:-500])
    with pytest.raises(UserError, match=r"a\.csv\.gz cannot be read: it is cut short"):
        read_recording(file)


def test_what_holds_no_signal_is_listed_with_its_reason(tmp_path):
    import edfio

    people = [["id", "label", "T1", "age"], *([n, "ab"[n % 2], n % 7, 20 + n % 30] for n in range(400))]
    writers.xlsx(tmp_path / "people.xlsx", A=people)
    writers.mat(tmp_path / "behaviour.mat", trials=np.random.default_rng(0).normal(size=(72, 8)))
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "stages.edf")
    (tmp_path / "consent.pdf").write_bytes(b"%PDF")
    (tmp_path / "all.zip").write_bytes(b"PK")
    FILES["a.xlsx"](tmp_path / "a.xlsx")
    recordings, passed_over = find_recordings(tmp_path)
    assert recordings == [(tmp_path / "a.xlsx",)]
    assert {file.name: reason for file, reason in passed_over.items()} == {
        "all.zip": "an archive; unpack it",
        "behaviour.mat": "arrays that are too short to be a signal",
        "consent.pdf": "a .pdf file, which is in no format that is read",
        "people.xlsx": "a workbook, but not a signal",
        "stages.edf": "holds no signal, only annotations",
    }


@pytest.mark.parametrize("vectorized", [False, True])
def test_brainvision_in_text(tmp_path, vectorized):
    file = writers.brainvision(tmp_path / "a.vhdr")
    header = file.read_text("utf-8").replace("DataFormat=BINARY", "DataFormat=ASCII").replace(",0.1,", ",1,")
    header += f"\n[ASCII Infos]\nDecimalSymbol=,\nSkipLines={1 - vectorized}\nSkipColumns={int(vectorized)}\n"
    file.write_text(header.replace("=MULTIPLEXED", "=VECTORIZED") if vectorized else header, "utf-8")
    cells = [[cell.replace(".", ",") for cell in row] for row in rows(time="")]
    writers.text(tmp_path / "a.eeg", list(zip(*cells, strict=True)) if vectorized else cells, " ")
    np.testing.assert_array_equal(read_recording(file).data, signal())


def test_xdf_takes_the_eeg_stream_or_the_one_named(tmp_path):
    motion = vendors.xdf_stream("imu", "Accelerometer", names=["x", "y", "z"])
    second = vendors.xdf_stream("partner", data=signal(seed=1))
    assert read_recording(vendors.xdf(tmp_path / "a.xdf", motion, vendors.xdf_stream())).channels == NAMES
    file = vendors.xdf(tmp_path / "b.xdf", vendors.xdf_stream(), second)
    with pytest.raises(UserError, match=r"2 EEG streams.*1 \(amp\), 2 \(partner\).*dataset\.variable"):
        read_recording(file)
    np.testing.assert_array_equal(read_recording(file, variable="partner").data, signal(seed=1))


def test_fieldtrip_positions_are_no_signal(tmp_path):
    about = {"label": np.array(NAMES, object), "fsample": SFREQ, "elec": {"chanpos": np.ones((4000, 3))}}
    file = writers.mat(tmp_path / "a.mat", data=about | {"trial": signal()})
    np.testing.assert_array_equal(read_recording(file).data, signal())
    with pytest.raises(UserError, match="average over trials"):
        read_recording(writers.mat(file, data=about | {"avg": signal()}))
