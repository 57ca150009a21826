"""Telling flat, noisy and uncorrelated channels, after the PREP pipeline (doi:10.3389/fninf.2015.00016).

Each measure is a median over the recording's seconds, so blinks and brief artefacts condemn no channel.
"""

import numpy as np

import eegplat

MOST_SECONDS = 300
#: Of the median channel's amplitude. A neighbour of the reference is quiet, but not as quiet as this.
FLAT = 0.05
NEAREST = 4
#: Of the median channel's correlation. Electrodes that lie far apart correlate little, and are not bad.
USUAL_CORRELATION = 0.6


def some_seconds(recording: eegplat.Recording) -> np.ndarray:
    """Evenly spread seconds without their linear trends, as (seconds, channels, samples). NaN becomes 0."""
    length = max(3, min(round(recording.sfreq), max(stop - start for start, stop in recording.segments)))
    starts = [at for start, stop in recording.segments for at in range(start, stop - length + 1, length)]
    chosen = np.array(starts[:: max(1, -(-len(starts) // MOST_SECONDS))], int)
    seconds = np.nan_to_num(recording.data[:, chosen[:, None] + np.arange(length)].swapaxes(0, 1))
    trends = np.linalg.qr(np.vander(np.arange(float(length)), 2))[0]
    return seconds - seconds @ trends @ trends.T


def flat(seconds: np.ndarray) -> np.ndarray:
    amplitude = _amplitude(seconds)
    alive = amplitude[amplitude > 0]
    return amplitude <= (FLAT * np.median(alive) if len(alive) else 0)


def noisy(seconds: np.ndarray, positions: np.ndarray, ratio: float) -> np.ndarray:
    """Whose signal, or its change from sample to sample, is `ratio` times as large as is usual there.

    Usual is the median of all channels, or that of the nearest if it is higher, as for occipital alpha.
    """
    distance = np.linalg.norm(positions[:, None] - positions, axis=2)
    nearest = np.argsort(distance, axis=1)[:, 1 : 1 + NEAREST]
    amplitudes = np.array([_amplitude(seconds), _amplitude(np.diff(seconds))])
    usual = np.maximum(
        np.median(amplitudes, axis=1, keepdims=True), np.median(amplitudes[:, nearest], axis=2)
    )
    return (amplitudes > ratio * usual).any(axis=0)


def uncorrelated(seconds: np.ndarray, least: float) -> np.ndarray:
    """Whose highest absolute correlation with another channel is below `least`, where most reach it."""
    unit = seconds / np.maximum(np.linalg.norm(seconds, axis=2, keepdims=True), np.finfo(float).tiny)
    # The median keeps the signs, since within one second any two rhythms may correlate by chance.
    pairs = np.abs(np.median(unit @ unit.swapaxes(1, 2), axis=0))
    highest = (pairs * (1 - np.eye(len(pairs)))).max(axis=1)
    usual = np.median(highest)
    return (highest < min(least, USUAL_CORRELATION * usual)) & (usual >= least)


def _amplitude(seconds: np.ndarray) -> np.ndarray:
    return np.median(seconds.std(axis=2), axis=0)
