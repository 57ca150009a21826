"""Reading EEG files.

A format's module opens a file as a `Source`, which says only what the file says. `assemble` makes every
Source a Recording by the same rules for channels, units and gaps.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.discovery import why_not_read
from eegplat.recordings.formats.catalogue import EXTENSIONS, reader_of
from eegplat.recordings.formats.packed import unpacked
from eegplat.recordings.formats.plugged import FileReader
from eegplat.recordings.guards import foreign, reading
from eegplat.recordings.reading.assembly import assemble
from eegplat.recordings.reading.bids import with_sidecars
from eegplat.recordings.reading.joining import side_by_side, sole_signal
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.sidecars import namesakes
from eegplat.recordings.reading.source import Source
from eegplat.recordings.signals import Recording

_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".fdt": (".set",), ".head": (".data",)}
_HEADERS[".dat"] = (".vhdr", ".lay", ".dap")


def read_file(file: Path, options: Options, plugins: Sequence[FileReader]) -> Recording:
    """The recording in a file, or the one that the file is a part of."""
    with reading(file):
        file = next(iter(namesakes(file, *_HEADERS.get(file.suffix.lower(), ()))), file)
    with _opened(file, options, plugins) as source:
        return assemble(file, with_sidecars(file, source), options)


def read_channel_files(
    files: Mapping[str, Path], options: Options, plugins: Sequence[FileReader]
) -> Recording:
    """One recording from a file for each channel, given by the channel's name."""
    if not files:
        raise UserError("A recording needs the file of at least one channel.")
    parts = {}
    for name, file in files.items():
        with _opened(file, replace(options, channels=()), plugins) as source:
            parts[file] = sole_signal(file, name, source, options)
    with reading(first := next(iter(parts))), np.errstate(all="ignore"):
        return assemble(first, side_by_side(parts), replace(options, columns=()))


@contextmanager
def _opened(file: Path, options: Options, plugins: Sequence[FileReader]) -> Iterator[Source]:
    with reading(file), np.errstate(all="ignore"):
        if (reader := reader_of(file, plugins)) is None:
            if file.suffix.lower() == ".eeg":
                raise foreign(file, "a .eeg file with no .vhdr file, and not Nihon Kohden's")
            endings = [*EXTENSIONS, *(ending for plugin in plugins for ending in plugin.extensions)]
            raise UserError(
                f"{file} cannot be read ({why_not_read(file)}). The formats are {' '.join(endings)}, "
                "and a `format` plugin adds another."
            )
        if reader.plugin is not None:
            yield reader.open(file, options)
        else:
            with unpacked(file, options.max_archive_mb) as plain:
                yield reader.open(plain, options)
