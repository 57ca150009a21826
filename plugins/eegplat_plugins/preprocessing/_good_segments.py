"""The part of a recording that holds signal."""

import numpy as np

import eegplat


def usable_samples(recording: eegplat.Recording) -> np.ndarray:
    """Which samples lie in a segment."""
    usable = np.zeros(recording.data.shape[1], bool)
    for start, stop in recording.segments:
        usable[start:stop] = True
    return usable


def good_channels(recording: eegplat.Recording) -> np.ndarray:
    """Which channels are not NaN throughout."""
    return ~np.isnan(recording.data).all(axis=1)
