"""One recording from a file for each channel."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import channel_name, is_site
from eegplat.recordings.reading.kinds import kind_of
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.source import NO_CHANNEL, Source


def sole_signal(file: Path, name: str, source: Source, options: Options) -> Source:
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
