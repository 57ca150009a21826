"""Which reader opens which file, and which other files it needs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eegplat.errors import UserError
from eegplat.recordings.file_validation import reading
from eegplat.recordings.formats.arrays import arrays_without_signal, open_mat, open_npy, open_npz
from eegplat.recordings.formats.brainvision import brainvision_channels, brainvision_files, open_brainvision
from eegplat.recordings.formats.delimited import (
    not_a_signal,
    open_text,
    open_workbook,
    workbook_without_signal,
)
from eegplat.recordings.formats.edf import edf_channels, edf_without_signal, open_edf
from eegplat.recordings.formats.eeglab import eeglab_files, open_eeglab
from eegplat.recordings.formats.egi import open_egi
from eegplat.recordings.formats.gdf import open_gdf
from eegplat.recordings.formats.neuroscan import open_cnt
from eegplat.recordings.formats.nicolet_persyst_bci2000 import (
    open_bci2000,
    open_nicolet,
    open_persyst,
    persyst_files,
)
from eegplat.recordings.formats.packed import first_bytes, is_packed, plain_name
from eegplat.recordings.formats.plugged import FileReader, open_with_plugin
from eegplat.recordings.formats.through_mne import (
    fif_without_signal,
    open_curry,
    open_eximia,
    open_fif,
    open_mff,
    open_nihon,
    open_with_mne,
)
from eegplat.recordings.formats.xdf import open_xdf
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import fif_parts, namesakes
from eegplat.recordings.reading.source import Channel, Source


@dataclass(frozen=True)
class Reader:
    """
    endings     Of the files of the same name that belong to a recording.
    companions  Finds those that only its content names.
    header      Reads the channels and checks the size without any sample, where the format allows that.
    no_signal   Why a file is no recording, in words that suit all such files; None if it may be one.
    bare        Its files may hold only numbers, with no rate, unit or channel names.
    packable    A file is a whole recording, so it may be packed by gzip.
    """

    open: Callable[[Path, ReadOptions], Source]
    endings: tuple[str, ...] = ()
    companions: Callable[[Path], Sequence[Path]] = lambda file: ()
    no_signal: Callable[[Path], str | None] = lambda file: None
    bare: bool = False
    packable: bool = False
    plugin: FileReader | None = None
    header: Callable[[Path, ReadOptions], Sequence[Channel]] | None = None


def _contents(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("[!.]*") if not file.is_dir())


TEXT = Reader(open_text, no_signal=not_a_signal, bare=True, packable=True)
WORKBOOK = Reader(open_workbook, no_signal=workbook_without_signal, bare=True)
XDF = Reader(open_xdf, packable=True)
_BRAINVISION = Reader(
    open_brainvision, (".eeg", ".vmrk", ".amrk"), brainvision_files, header=brainvision_channels
)
_EDF = Reader(open_edf, no_signal=edf_without_signal, packable=True, header=edf_channels)
_READERS = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), _EDF),
    **dict.fromkeys((".vhdr", ".ahdr"), _BRAINVISION),
    **dict.fromkeys(
        (".fif", ".fif.gz"), Reader(open_fif, companions=fif_parts, no_signal=fif_without_signal)
    ),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc"), TEXT),
    **dict.fromkeys((".xlsx", ".xls"), WORKBOOK),
    **dict.fromkeys((".raw", ".egi"), Reader(open_egi, packable=True)),
    ".set": Reader(open_eeglab, (".fdt",), eeglab_files),
    ".cnt": Reader(open_cnt, (".seg", ".evt", ".trg"), packable=True),
    ".mat": Reader(open_mat, no_signal=arrays_without_signal, bare=True, packable=True),
    ".npy": Reader(open_npy, no_signal=arrays_without_signal, bare=True, packable=True),
    ".npz": Reader(open_npz, bare=True),
    ".xdf": XDF,
    ".gdf": Reader(open_gdf, packable=True),
    ".mff": Reader(open_mff, companions=_contents),
    ".nedf": Reader(partial(open_with_mne, reader="read_raw_nedf")),
    ".nxe": Reader(open_eximia),
    ".eeg": Reader(open_nihon, (".21e", ".pnt", ".log")),
    ".lay": Reader(open_persyst, (".dat",), persyst_files),
    ".data": Reader(open_nicolet, (".head",)),
    ".cdt": Reader(open_curry, (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")),
    ".dap": Reader(open_curry, (".dat", ".rs3", ".cef", ".ceo")),
}
EXTENSIONS = (*_READERS, ".dat")
# MEG and implanted electrodes. MNE gets these as they are, and no test opens one, so no list names them.
_UNTESTED = {
    ".ns3": Reader(open_with_mne),
    **dict.fromkeys((".ds", ".mefd"), Reader(open_with_mne, companions=_contents)),
}


def reader_of(file: Path, plugins: Sequence[FileReader] = ()) -> Reader | None:
    """By the file's name and, where several programs use the ending, by its first bytes. Plugins go first."""
    if (plugin := plugin_for(file, plugins)) is not None:
        return Reader(partial(open_with_plugin, plugin=plugin), companions=plugin.companions, plugin=plugin)
    plain = plain_name(file)
    ending = ".fif.gz" if plain.name.lower().endswith(".fif.gz") else plain.suffix.lower()
    reader = _READERS.get(ending) or _UNTESTED.get(ending)
    is_unnamed = reader is None and is_packed(file) and not ending[1:].isalpha()  # S01.000.gz
    if ending == ".eeg":
        is_nihon = not file.exists() or _start(file).startswith((b"EEG-", b"QI-", b"DAE-"))
        reader = reader if is_nihon else None
    elif ending == ".dat" or (ending == ".data" and not namesakes(file, ".head")) or is_unnamed:
        reader = _by_content(file)
    return None if reader and is_packed(file) and not reader.packable else reader


def plugin_for(file: Path, plugins: Sequence[FileReader]) -> FileReader | None:
    claiming = [p for p in plugins if file.name.lower().endswith(tuple(map(str.lower, p.extensions)))]
    if claiming:
        with suppress(UserError), reading(file):  # reading the file reports the fault
            claiming = [plugin for plugin in claiming if plugin.recognises(file)]
    if claiming[1:]:
        raise UserError(
            f"The format plugins {' and '.join(type(plugin).__name__ for plugin in claiming)} both claim "
            f"{file}. Uninstall one, or have its `recognises` tell the files apart."
        )
    return claiming[0] if claiming else None


def _start(file: Path) -> bytes:
    try:
        with reading(file):
            return first_bytes(file, 1000)
    except UserError:
        return b""


def _by_content(file: Path) -> Reader | None:
    if (start := _start(file)).startswith((b"BCI2000V", b"HeaderLen")):
        return Reader(open_bci2000, packable=True)
    return TEXT if start and start.isascii() and b"\0" not in start else None
