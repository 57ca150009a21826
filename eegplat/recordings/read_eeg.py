"""Reading EEG files.

A format's module opens a file as a `Source`, which says only what the file says. `assemble` makes every
Source a Recording by the same rules for channels, units and gaps.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import channel_name, is_site
from eegplat.recordings.discovery import why_not_read
from eegplat.recordings.file_validation import foreign, reading
from eegplat.recordings.formats.catalogue import EXTENSIONS, reader_of
from eegplat.recordings.formats.packed import is_packed, unpacked
from eegplat.recordings.formats.plugged import FileReader
from eegplat.recordings.reading.assembly import assemble, outline
from eegplat.recordings.reading.bids import with_sidecars
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.sidecars import namesakes
from eegplat.recordings.reading.source import NO_CHANNEL, Source
from eegplat.recordings.signals import Recording

_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".fdt": (".set",), ".head": (".data",)}
_HEADERS[".dat"] = (".vhdr", ".lay", ".dap")


def read_file(file: Path, options: ReadOptions, plugins: Sequence[FileReader]) -> Recording:
    """The recording in a file, or the one that the file is a part of."""
    with reading(file):
        file = next(iter(namesakes(file, *_HEADERS.get(file.suffix.lower(), ()))), file)
    with _opened(file, options, plugins) as source:
        return assemble(file, with_sidecars(file, source), options)


def read_header(file: Path, options: ReadOptions, plugins: Sequence[FileReader]) -> Recording | None:
    """The recording without its samples, or None if its format cannot be opened without them."""
    with reading(file):
        reader = reader_of(file, plugins)
        if reader is None or reader.header is None or is_packed(file):
            return None
        unread = Source(reader.header(file, options), lambda rows: np.empty((len(rows), 0)))
        source = with_sidecars(file, unread, header_only=True)
        return outline(file, source.channels, source.line_freq, options)


def read_channel_files(
    files: Mapping[str, Path], options: ReadOptions, plugins: Sequence[FileReader]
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
def _opened(file: Path, options: ReadOptions, plugins: Sequence[FileReader]) -> Iterator[Source]:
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


def sole_signal(file: Path, name: str, source: Source, options: ReadOptions) -> Source:
    """The one signal of a file, loaded, and under the name that its path gives it."""
    stored = [i for i, channel in enumerate(source.channels) if channel.kind != NO_CHANNEL]
    rows = options.positions(file, len(source.channels))
    rows = rows or [i for i in stored if not kind_of(source.channels[i])] or stored
    if len(rows) != 1:
        raise UserError(
            f"{file} should hold the one channel {name}, and has "
            f"{listed(source.channels[i].name for i in rows) or 'none'}. Correct dataset.pattern, or give "
            "the signal's position in dataset.columns."
        )
    own = source.channels[rows[0]]
    if is_site(own.name) and is_site(name) and channel_name(own.name) != channel_name(name):
        raise UserError(f"{file} is named after the channel {name}, but holds {own.name}. Rename it.")
    values = source.load(rows)
    named = replace(own, name=own.name if is_site(own.name) else name, kind=own.kind or "eeg")
    return replace(source, channels=[named], load=lambda _: values)


def side_by_side(parts: Mapping[Path, Source]) -> Source:
    """Sources of one channel each as one. A break in any of them is a break in all."""
    sources = list(parts.values())
    signals = [source.load([0])[0] for source in sources]
    seconds = [len(signal) / each.channels[0].sfreq for signal, each in zip(signals, sources, strict=True)]
    for file, length in zip(parts, seconds, strict=True):
        if not np.isclose(length, seconds[0], rtol=1e-9):
            raise UserError(
                f"{file} lasts {length:.9g} s, and {next(iter(parts)).name} {seconds[0]:.9g} s. "
                "The channels of one recording must be equally long."
            )
    return Source(
        [source.channels[0] for source in sources],
        lambda rows: np.array([signals[row] for row in rows]),
        annotations=list(dict.fromkeys(note for source in sources for note in source.annotations)),
        breaks=sorted({time for source in sources for time in source.breaks}),
        line_freq=sources[0].line_freq,
    )
