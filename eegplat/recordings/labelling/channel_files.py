"""Recordings that are stored as one file for each channel."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path, PurePosixPath

from eegplat.errors import UserError
from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.labelling.pattern import Fit, Pattern


def are_sites(names: Collection[str]) -> bool:
    """Whether these distinct names are places on the scalp, and not people such as C1, C2, P1 and P2."""
    sites = {site for name in names if channel_region(site := channel_name(name))}
    if len(sites) < max(2, len(names) * 2 / 3):
        return False
    if any(not re.fullmatch(r"[CPFTI]\d+", site) for site in sites):
        return True
    # People are numbered from 1, with few gaps. A cap has 3 and 4, or 7 and 8, long before 1 and 2.
    return not any(site[1:] in ("1", "2") for site in sites)


def by_recording(fits: Mapping[str, Fit]) -> dict[str, dict[str, str]]:
    """For each recording, the path of each channel. Its name is a path with `*` for the channel."""
    alike: dict[object, list[str]] = defaultdict(list)
    for path, fit in fits.items():
        others = tuple(value.casefold() for name, value in fit.fields.items() if name != "channel")
        alike[others, PurePosixPath(fit.masked).parent].append(path)
    recordings: dict[str, dict[str, str]] = defaultdict(dict)
    for paths in alike.values():
        # What `*` stands for may number the channels, as in 01_Fp1 and 02_Fp2, or the recordings.
        is_one = len({fits[path].masked for path in paths}) == len(paths)
        is_one &= len({fits[path].fields["channel"] for path in paths}) == len(paths)
        for path in sorted(paths, key=lambda path: _in_order(fits[path].fields["channel"])):
            recordings[fits[paths[0] if is_one else path].masked][fits[path].fields["channel"]] = path
    return dict(recordings)


def joined_channels(
    files: Sequence[Path], pattern: str | None
) -> list[tuple[Path, Path | Mapping[str, Path]]]:
    """New files as recordings, by name, if the training files' pattern has a channel. Others stay single.

    A folder stands for the files in it that fit. The folders above the channel need not fit the pattern.
    """
    # Another data set's `pattern` may be anything, such as a regular expression.
    if not isinstance(pattern, str) or "{channel}" not in pattern.lower():
        return [(file, file) for file in files]
    ending = Pattern(pattern).from_field("channel")
    recordings: list[tuple[Path, Path | Mapping[str, Path]]] = []
    fits: dict[str, Fit] = {}
    for given in files:
        inside = (
            sorted(file for file in given.rglob("[!.]*") if file.is_file()) if given.is_dir() else [given]
        )
        each = ending.fits([file.as_posix() for file in inside])
        own = {path: found[0] for path, found in each.items() if len(found) == 1}
        if given.is_dir() and not own and not given.suffix:
            raise UserError(
                f"No file in {given} is named like {ending.text[3:]}, as the training files were."
            )
        fits |= own
        recordings += [] if own else [(given, given)]
    for name, paths in by_recording(fits).items():
        recordings.append((Path(name), {channel: Path(path) for channel, path in paths.items()}))
    return recordings


def _in_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)
