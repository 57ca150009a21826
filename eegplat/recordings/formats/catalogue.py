"""Which reader opens which file, and which other files it needs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eegplat.recordings.formats.arrays import open_mat, open_npy, open_npz
from eegplat.recordings.formats.brainvision import brainvision_files, open_brainvision
from eegplat.recordings.formats.delimited import open_text
from eegplat.recordings.formats.edf import open_edf
from eegplat.recordings.formats.eeglab import eeglab_files, open_eeglab
from eegplat.recordings.formats.neuroscan import open_cnt
from eegplat.recordings.formats.through_mne import open_egi, open_fif, open_with_mne
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.sidecars import fif_parts, namesakes
from eegplat.recordings.reading.source import Source


@dataclass(frozen=True)
class Format:
    """`bare` files may hold only numbers, with no rate, unit or channel names."""

    open: Callable[[Path, Options], Source]
    companions: Callable[[Path], list[Path]] = lambda file: []
    bare: bool = False


def _mne(reader: str, *endings: str) -> Format:
    return Format(partial(open_with_mne, reader=f"read_raw_{reader}"), lambda file: namesakes(file, *endings))


def _contents(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("[!.]*") if file.is_file())


TEXT = Format(open_text, bare=True)
_FORMATS = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), Format(open_edf)),
    **dict.fromkeys((".vhdr", ".ahdr"), Format(open_brainvision, brainvision_files)),
    **dict.fromkeys((".fif", ".fif.gz"), Format(open_fif, fif_parts)),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc"), TEXT),
    **dict.fromkeys((".raw", ".egi"), Format(open_egi)),
    ".set": Format(open_eeglab, eeglab_files),
    ".cnt": Format(open_cnt),
    ".mat": Format(open_mat, bare=True),
    ".npy": Format(open_npy, bare=True),
    ".npz": Format(open_npz, bare=True),
    ".mff": Format(partial(open_with_mne, reader="read_raw_egi"), _contents),
    ".ds": Format(open_with_mne, _contents),
    ".mefd": Format(open_with_mne, _contents),
    ".gdf": _mne("gdf"),
    ".nedf": _mne("nedf"),
    ".nxe": _mne("eximia"),
    ".ns3": _mne("nsx"),
    ".eeg": _mne("nihon", ".21e", ".pnt", ".log"),
    ".lay": _mne("persyst", ".dat"),
    ".data": _mne("nicolet", ".head"),
    ".cdt": _mne("curry", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dap": _mne("curry", ".dat", ".rs3", ".cef", ".ceo"),
}
EXTENSIONS = tuple(_FORMATS)


def format_of(file: Path) -> Format | None:
    if file.suffix.lower() != ".dat":
        return _FORMATS.get("".join(file.suffixes[-2:]).lower()) or _FORMATS.get(file.suffix.lower())
    # Many programs call their files .dat.
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                head = stream.read(1000)
            if head.startswith((b"BCI2000V", b"HeaderLen")):
                return _mne("bci2k")
            return TEXT if head.isascii() and b"\0" not in head else None
    return None
