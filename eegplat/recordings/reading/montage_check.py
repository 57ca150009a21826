"""Checking `dataset.montage` against a file's channels."""

from collections.abc import Sequence
from pathlib import Path

from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings import montages
from eegplat.recordings.channels import cap_numbers, channel_name, channel_region
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.source import Channel


def montage_of(
    file: Path, channels: Sequence[Channel], taken: Sequence[str], asked: str | None
) -> str | None:
    """The montage of a recording that takes some of a file's channels.

    All of the file's channels count, since C3 and C4 alone do not show whether they are sites or numbers.
    """
    names = tuple(dict.fromkeys([*taken, *(channel_name(c.name) for c in channels if not kind_of(c))]))
    if not asked or (montage := montages.montage_name(asked)) == montages.NUMBERED:
        return montages.NUMBERED if asked or cap_numbers(names) & set(taken) else None
    found = dict(zip(names, montages.electrodes_in(montage, names), strict=True))
    lacking = [name for name in taken if not found[name]]
    size, held = len(montages.directions(montage)), sum(map(bool, found.values()))
    is_other_cap = cap_numbers(names) and not montages.numbers_its_electrodes(montage)
    has_sites = montages.numbers_its_electrodes(montage) and not cap_numbers(names) and held < len(names) / 2
    if len(lacking) > len(taken) / 3 or is_other_cap or has_sites:
        fitting = montages.fitting_montages(taken) if not has_sites else []
        advice = f"By their names, {' or '.join(fitting[:3])} fits." if fitting else "Name the right one."
        text = (
            f"{file} has channels that dataset.montage={asked} lacks: "
            f"{listed(lacking or [name for name in names if not found[name]])}. {advice} "
            "Channels with 10-05 names need no montage."
        )
        remedy = {"dataset.montage": fitting[0]} if len(fitting) == 1 else {}
        raise UserError(Problem(text, code="montage_does_not_fit", fields={"montage": asked}, remedy=remedy))
    if held < 0.85 * size and (smaller := _smaller_cap(montage, [name for name in names if found[name]])):
        notice(
            f"The file has {held} of the {size} electrodes of dataset.montage={asked}, and all of {smaller}. "
            "These two caps give the same numbers to different places, so check which was used",
            serious=True,
            code="montage_larger_than_cap",
            fields={"montage": asked, "smaller": smaller},
        )
    return montage


def _smaller_cap(montage: str, names: Sequence[str]) -> str | None:
    """Another numbered cap that the channels fill."""
    if sum(bool(channel_region(name)) for name in names) > len(names) / 2:
        return None
    fitting = [name for name in montages.fitting_montages(names) if name != montage]
    return next((name for name in fitting if len(montages.directions(name)) <= len(names) + 1), None)
