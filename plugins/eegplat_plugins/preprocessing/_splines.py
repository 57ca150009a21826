"""MNE's spherical splines, on its standard head."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

MONTAGE = "colin27_1005"
#: MNE fits its sphere to the channels. With fewer, it is fitted to the whole head.
LEAST_FOR_A_SPHERE = 8


@cache
def standard_head() -> Any:
    """MNE's `Info` of every 10-05 site."""
    import mne

    montage = mne.channels.make_standard_montage(MONTAGE)
    return mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage, verbose="error")


def positions(channels: Sequence[str]) -> np.ndarray:
    """(channels, 3), in metres."""
    head = standard_head()
    return np.array([head["chs"][head.ch_names.index(name)]["loc"][:3] for name in channels])


@lru_cache(maxsize=256)
def spline_weights(good: tuple[str, ...], bad: tuple[str, ...]) -> np.ndarray:
    """(bad, good). The splines are linear, so repairing unit impulses gives their weights."""
    import mne

    head, names = standard_head(), [*good, *bad]
    info = mne.pick_info(head, [head.ch_names.index(name) for name in names])
    if len(names) >= LEAST_FOR_A_SPHERE:
        info.set_montage(MONTAGE, verbose="error")  # forgets the other sites, as MNE's users would
    info["bads"] = list(bad)
    impulses = mne.io.RawArray(np.eye(len(names), len(good)), info, verbose="error")
    return impulses.interpolate_bads(verbose="error").get_data()[len(good) :]
