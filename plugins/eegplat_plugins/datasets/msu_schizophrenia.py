"""The adolescents of Gorbachevskaya and Borisov, Moscow State University, doi:10.1007/s10747-005-0042-z."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Annotated

import numpy as np
from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets._public_files import fetch, files_named, is_litter, repeats

CHANNELS = ("F7", "F3", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2")
SAMPLES = 7680
LABELS = {"norm": "control", "sch": "schizophrenia"}


@dataclass(frozen=True)
class MsuSchizophrenia(eegplat.Dataset):
    """45 adolescents with schizophrenia and 39 controls at rest; 16 channels, 128 Hz, uncalibrated.

    `path` holds norm.zip and sch.zip, or the folders norm and sch. `download=true` fetches the archives
    into `path` from `url`. Archives are read in place, never unpacked; one whose contents exceed
    `max_archive_mb` megabytes is refused.
    """

    path: Path
    download: bool = False
    url: str = "http://brain.bio.msu.ru/eeg_data/schizophrenia"
    max_archive_mb: Annotated[float, Gt(0)] = 1000.0

    listing_options = ("path", "download", "url", "max_archive_mb")

    def cohort(self) -> eegplat.Cohort:
        if self.download:
            for group in LABELS:
                fetch(self.url, f"{group}.zip", Path(self.path, f"{group}.zip"), zipfile.is_zipfile)
        expected = "norm.zip and sch.zip, or .eea files in the folders norm and sch (dataset.download=true)"
        files = files_named(self.path, r".+\.eea|(norm|sch)\.zip", expected)
        entries, problems = [], []
        for file in (file for file in files if file.suffix.lower() == ".eea"):
            folders = [name.lower() for name in reversed(file.absolute().parent.parts)]
            if group := next((name for name in folders if name in LABELS), ""):
                entries.append(_entry(group, file))
            else:
                text = f"{file} is in neither a folder norm nor a folder sch, so it has no label."
                problems.append(eegplat.Problem(text, about=file.name, code="no_class_folder"))
        unpacked = {entry.recording for entry in entries}
        for file in (file for file in files if file.suffix.lower() == ".zip"):
            with self._opened(file) as archive:
                members = [n for n in archive.namelist() if n.lower().endswith(".eea") and not is_litter(n)]
            zipped = [_entry(file.stem.lower(), file, member) for member in members]
            entries += [entry for entry in zipped if entry.recording not in unpacked]
        entries.sort(key=lambda entry: entry.recording)
        return eegplat.Cohort(
            entries,
            positive="schizophrenia",
            problems=problems + repeats(entries),
            label_source="the folders or archives norm and sch",
        )

    def load(self, entry: eegplat.Entry) -> eegplat.Recording:
        if not entry.part:
            return self.read(entry.files[0])
        with self._opened(entry.files[0]) as archive:
            return _parse(archive.read(entry.part), f"{entry.part} in {entry.files[0]}")

    def read(self, file: Path) -> eegplat.Recording:
        if file.suffix.lower() == ".eea" and file.is_file():
            return _parse(file.read_bytes(), str(file))
        return eegplat.read_recording(file)

    @contextmanager
    def _opened(self, file: Path) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(file) as archive:
                # zipfile never yields more than a member's stated size, so the sum is a true bound.
                megabytes = sum(member.file_size for member in archive.infolist()) / 1e6
                if megabytes > self.max_archive_mb:
                    raise eegplat.UserError(
                        f"{file} expands to {megabytes:,.0f} MB, above the limit of {self.max_archive_mb:g}. "
                        "If that is right, raise dataset.max_archive_mb."
                    )
                yield archive
        except eegplat.UserError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            OSError,
            EOFError,
            KeyError,
            RuntimeError,
            ValueError,
        ) as error:
            raise eegplat.UserError(f"{file} is a damaged archive ({error}). Download it again.") from error

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The data were public recordings of adolescents with schizophrenia and controls, at rest with "
            "closed eyes, made by Gorbachevskaya and Borisov at Moscow State University."
        )

    def citations(self) -> list[str]:
        return [
            "Borisov, et al. (2005). doi:10.1007/s10747-005-0042-z",
        ]


def _entry(group: str, file: Path, member: str = "") -> eegplat.Entry:
    name = f"{group}/{PurePosixPath(member or file.name).stem}"
    return eegplat.Entry(name, name, LABELS[group], (file,), member)


def _parse(content: bytes, source: str) -> eegplat.Recording:
    """One number a line, channel after channel."""
    try:
        values = np.array(content.replace(b",", b".").split(), dtype=float)
    except ValueError as error:
        raise eegplat.UserError(f"{source} holds text that is not a number. Download it again.") from error
    # Nothing marks where a channel ends, so any other length would mix the channels up.
    if len(values) != len(CHANNELS) * SAMPLES:
        raise eegplat.UserError(
            f"{source} holds {len(values):,} numbers, not {len(CHANNELS)} channels of {SAMPLES:,} samples. "
            "Download it again."
        )
    return eegplat.Recording(values.reshape(-1, SAMPLES), 128.0, CHANNELS, calibrated=False, line_freq=50.0)
