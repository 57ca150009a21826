"""The channels to read: those that the user names, else those that are recognised and behave like EEG."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.channels import channel_name
from eegplat.recordings.reading.column_kinds import ColumnKind, alike_runs, column_kinds, is_mixed, spare_rows
from eegplat.recordings.reading.eeg_channels import Recognised, recognise
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import NO_CHANNEL, Channel, Source


def load_eeg(file: Path, source: Source, options: ReadOptions) -> tuple[dict[int, str], np.ndarray]:
    """The name of each EEG channel by its position in the file, and their values as float64."""
    chosen = choose(file, source.channels, options)
    _check_one_rate(file, source.channels, chosen.names)
    names = _without_copies(file, source, chosen.names)
    data = np.array(source.load(list(names)), dtype=np.float64, order="C", copy=None)
    if options.channels or options.columns:
        return names, data
    kinds, positions = column_kinds(data), list(names)
    if chosen.only_numbers and is_mixed(data, kinds):
        likeliest = alike_runs(data, kinds, 20)[0]
        raise mixed_columns(file, [positions[row] for row in likeliest])
    keeping_time = [row for row, kind in enumerate(kinds) if kind in (ColumnKind.COUNTS, ColumnKind.CLOCK)]
    if not (spare := spare_rows(kinds) if chosen.only_numbers else keeping_time):
        return names, data
    if len(spare) == len(names):
        raise UserError(f"{file} has no EEG: {listed(names.values())} count up, tell the time or hold codes.")
    why = listed(f"{names[positions[row]]} {kinds[row].value}" for row in spare)
    notice(
        "Left out of the features as not EEG, by their values. dataset.channels chooses otherwise.",
        example=why,
        code="not_eeg_by_values",
    )
    kept = [row for row in range(len(data)) if row not in spare]
    return {positions[row]: names[positions[row]] for row in kept}, data[kept]


def choose(file: Path, channels: Sequence[Channel], options: ReadOptions) -> Recognised:
    """By names, types and options alone."""
    among = options.positions(file, len(channels))
    if options.channels:
        return Recognised(_named(file, channels, among or range(len(channels)), options.channels))
    if among:
        return Recognised({i: channel_name(channels[i].name) or str(i + 1) for i in among})
    if not (found := recognise(file, channels)).names:
        names = listed((channel.name for channel in channels if channel.kind != NO_CHANNEL), 20)
        raise UserError(
            f"{file} has no EEG channel among {names}: none has a 10-05 name, a cap's number or the type "
            "EEG. Name the ones to read in dataset.channels."
        )
    return found


def mixed_columns(file: Path, likeliest: Sequence[int]) -> UserError:
    """`likeliest` are positions from 0."""
    positions = ",".join(str(i + 1) for i in range(likeliest[0], likeliest[-1] + 1))
    text = (
        f"{file} has no names that tell which columns are EEG, and some count up, tell the time or come "
        f"from other sensors. Say which are the signal; by their values, dataset.columns=[{positions}]"
    )
    return UserError(Problem(text, code="unnamed_columns", remedy={"dataset.columns": f"[{positions}]"}))


def _named(
    file: Path, channels: Sequence[Channel], among: Iterable[int], wanted: Sequence[str]
) -> dict[int, str]:
    names = {i: channel_name(channels[i].name) for i in among if channels[i].name}
    recognised: dict[int, str] = {}
    with suppress(UserError):
        recognised = recognise(file, channels).names
    picks: dict[int, str] = {}
    missing = []
    for name in wanted:
        meant = channel_name(name).casefold()
        found = {i: known for i, known in names.items() if known.casefold() == meant}
        found = found or {
            i: site for i, site in recognised.items() if i in names and site.casefold() == meant
        }
        # The file's own spelling settles a collision, unless it is also the common name of both.
        literal = {i: known for i, known in found.items() if channels[i].name == name != known}
        picks |= literal or found
        missing += [] if found else [name]
    if missing:
        raise UserError(
            f"{file} lacks {listed(missing, 32)}, named in dataset.channels. "
            f"It has {listed(names.values(), 32)}."
        )
    return picks


def _check_one_rate(file: Path, channels: Sequence[Channel], names: Mapping[int, str]) -> None:
    if len(rates := {channels[i].sfreq for i in names}) > 1:
        groups = [
            f"{listed((names[i] for i in names if channels[i].sfreq == r), 4)} at {r:g} Hz" for r in rates
        ]
        raise UserError(
            f"The channels of {file} differ in sampling rate: {'; '.join(sorted(groups))}. "
            "List those of one rate in dataset.channels."
        )


def _without_copies(file: Path, source: Source, names: Mapping[int, str]) -> dict[int, str]:
    """Each name once. Two channels of one name must hold the same signal."""
    first: dict[str, int] = {}
    for i, name in names.items():
        if (other := first.setdefault(name, i)) == i:
            continue
        one, two = source.load([other, i])
        if not np.array_equal(one, two, equal_nan=True):
            spelt = source.channels[other].name, source.channels[i].name
            firsts = sorted({name: at for at, name in reversed(list(names.items()))}.values())
            remedy, advice = (
                {},
                "List the channels to read in dataset.channels, with one as the file spells it.",
            )
            if spelt[0] == spelt[1] or name in spelt:
                remedy = {"dataset.columns": f"[{','.join(str(at + 1) for at in firsts)}]"}
                advice = "Give the positions of the channels to read; for the first of each name, "
                advice += f"dataset.columns={remedy['dataset.columns']}"
            text = (
                f"In {file}, '{spelt[0]}' (channel {other + 1}) and '{spelt[1]}' (channel {i + 1}) both "
                f"mean {name}, and their signals differ. {advice}"
            )
            raise UserError(Problem(text, code="channels_of_one_name", remedy=remedy))
        notice(
            f"The file holds {name} twice, with equal values. The copy was dropped.",
            code="channel_twice",
            fields={"channel": name},
        )
    return {i: name for name, i in first.items()}
