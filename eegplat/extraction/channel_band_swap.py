"""Replacing one channel or one band of a subject's windows with a surrogate from other people.

A channel of zeros or an empty band is a signal that no model has seen: its logarithm is infinite, and any
model fails on it, whatever it relies on. A surrogate looks like EEG and says nothing of the subject.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np

from eegplat.extraction.windows import Windowing
from eegplat.recordings.signals import Recording, Windows

#: Each band's lowest frequency in Hz. It ends where the next begins, so together they are the whole signal.
BANDS = {"delta": 0, "theta": 4, "alpha": 8, "beta": 13, "gamma": 30, "mains": 45}
#: Of a channel's own power. It keeps the regression defined where channels are copies of one another.
RIDGE = 1e-6
#: A direction with less than this share of the largest variance is one that preprocessing removed.
EMPTY = 1e-12

#: `channel` or `band`, and its name.
Part = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A few windows of one recording, as cosine coefficients of (windows, channels, frequencies).

    amplitudes  (bands, channels).
    weights     (bands, channels, channels): row c predicts channel c from the channels most like it.
    """

    spectra: np.ndarray
    amplitudes: np.ndarray
    weights: np.ndarray


def surrogate_of(windows: Windows, kept: int) -> Surrogate:
    """Measured on all these windows, of which it keeps a few."""
    spectra = _spectra(windows)
    covariances = _covariances(spectra, _band_slices(windows))
    return Surrogate(
        spectra=spectra[:: -(-len(spectra) // kept)].astype(np.float32),
        amplitudes=_amplitudes(covariances),
        weights=np.array([_regressions(covariance) for covariance in covariances]),
    )


def without_each_part(
    windows: Windows, surrogates: Sequence[Surrogate], first: int
) -> Iterator[tuple[Part, Windows]]:
    """The windows with each channel, and then each band, replaced. Surrogates take turns, from number
    `first`.

    A band is the surrogate's in all channels. A channel is what the surrogate's regression makes of the
    subject's other channels, plus the surrogate's residual: it still fits its neighbours, and adds nothing to
    them.
    """
    from scipy.fft import idct

    own, bands = _spectra(windows), _band_slices(windows)
    covariances, bad = _covariances(own, bands), np.isnan(windows.data).any(axis=(0, 2))
    turns = first + np.arange(len(own))
    chosen = [surrogates[turn % len(surrogates)] for turn in turns.tolist()]
    borrowed, amplitudes = np.zeros_like(own), _amplitudes(covariances)
    for into, surrogate, turn in zip(borrowed, chosen, turns // len(surrogates), strict=True):
        spectrum = surrogate.spectra[turn % len(surrogate.spectra), :, : own.shape[2]]
        into[:, : spectrum.shape[1]] = _gain(amplitudes, surrogate.amplitudes) * spectrum
    borrowed = np.where(
        borrowed.any(axis=2, keepdims=True) & ~bad[:, None], borrowed, own
    )  # a bad channel gives no surrogate
    within = _projection(covariances.sum(axis=0))

    def changed(data: np.ndarray) -> Windows:
        data += windows.data
        data.flags.writeable = False
        return replace(windows, data=data)

    difference, weights = borrowed - own, np.array([surrogate.weights for surrogate in chosen])
    residuals = np.concatenate(
        [difference[..., band] - weights[:, at] @ difference[..., band] for at, band in enumerate(bands)],
        axis=2,
    )
    for row, change in enumerate(idct(residuals, norm="ortho").swapaxes(0, 1)):
        yield ("channel", windows.channels[row]), changed(within[:, row, None] * change[:, None])
    for name, band in zip(BANDS, bands, strict=True):
        if band.start < band.stop:
            only = np.zeros_like(own)
            only[..., band] = within @ difference[..., band]
            yield ("band", name), changed(idct(only, norm="ortho"))


def recording_without_each_part(
    recording: Recording, donor: Recording, windowing: Windowing
) -> Iterator[tuple[Part, Recording, Windows]]:
    """A whole recording and all its windows, with each channel, and then each band, replaced by one donor's.

    A measure over many windows needs a surrogate that is one person's signal from start to end. Windows
    around events take the donor's windows around the same events, so that they still hold a response.
    """
    starts, signal, lent = windowing.starts(recording), _joined(recording), _joined(donor)
    lacking = max(0, signal.data.shape[2] - lent.data.shape[2])
    mirrored = np.pad(lent.data, ((0, 0), (0, 0), (0, lacking)), "reflect")[..., : signal.data.shape[2]]
    trials = None
    if windowing.events:
        own, theirs = windowing.at(recording, starts), windowing.at(donor, windowing.starts(donor))
        trials = without_each_part(own, [surrogate_of(_like(own, theirs), len(starts))], first=0)
    usable = np.concatenate([np.arange(start, stop) for start, stop in recording.segments])
    for part, changed in without_each_part(signal, [surrogate_of(replace(lent, data=mirrored), 1)], first=0):
        data = recording.data.copy()
        data[:, usable] = changed.data[0]
        whole = replace(recording, data=data)
        if trials is None:
            yield part, whole, windowing.at(whole, starts)
        else:
            yield part, whole, next(trials)[1] if _resolves(own, part) else own


def _joined(recording: Recording) -> Windows:
    """All the usable signal as one window."""
    data = np.hstack([recording.data[:, start:stop] for start, stop in recording.segments])
    return Windows(data[None], recording.sfreq, recording.channels)


def _like(own: Windows, theirs: Windows) -> Windows:
    """For each own window, one of theirs around the same event, or any if they lack that event."""
    events = np.array(theirs.events)
    turns = {
        event: cycle(np.flatnonzero(events == event).tolist() or range(len(events)))
        for event in set(own.events)
    }
    return replace(own, data=theirs.data[[next(turns[event]) for event in own.events]])


def _resolves(windows: Windows, part: Part) -> bool:
    """Whether windows this short have the part. They may be too short for a narrow band."""
    band = dict(zip(BANDS, _band_slices(windows), strict=True)).get(part[1])
    return part[0] == "channel" or (band is not None and band.start < band.stop)


def _spectra(windows: Windows) -> np.ndarray:
    """Cosines, as a Fourier series would spread the jump between a window's ends over every band."""
    from scipy.fft import dct

    spectra = dct(np.nan_to_num(windows.data), norm="ortho")
    spectra[..., 0] = 0  # each subject keeps her offsets
    return spectra


def _band_slices(windows: Windows) -> list[slice]:
    samples = windows.data.shape[2]
    edges = np.searchsorted(np.arange(samples) * windows.sfreq / (2 * samples), [*BANDS.values(), np.inf])
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _covariances(spectra: np.ndarray, bands: Sequence[slice]) -> np.ndarray:
    return np.array(
        [np.mean(spectra[..., band] @ spectra[..., band].swapaxes(1, 2), axis=0) for band in bands]
    )


def _amplitudes(covariances: np.ndarray) -> np.ndarray:
    return np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))


def _gain(own: np.ndarray, borrowed: np.ndarray) -> float:
    """A median over channels and bands, so that no one of them carries over into the surrogate."""
    both = (own > 0) & (borrowed > 0)
    return float(np.median(own[both] / borrowed[both])) if both.any() else 1.0


def _regressions(covariance: np.ndarray) -> np.ndarray:
    """From half of the others only: after an average reference, all of them give a channel back exactly."""
    sds = np.sqrt(np.diag(covariance))
    sds[sds == 0] = 1
    correlation, weights = covariance / np.outer(sds, sds), np.zeros_like(covariance)
    values = np.linalg.eigvalsh(correlation)
    count = (np.sum(values > EMPTY * values[-1]) + 1) // 2 if len(sds) > 2 else 0
    for row, likeness in enumerate(np.abs(correlation) - 2 * np.eye(len(sds))):
        others = np.argsort(-likeness)[:count]
        among = correlation[np.ix_(others, others)] + RIDGE * np.eye(count)
        weights[row, others] = np.linalg.solve(among, correlation[others, row]) * sds[row] / sds[others]
    return weights


def _projection(covariance: np.ndarray) -> np.ndarray:
    """Onto the directions that the subject's signal has, so that an average reference or ICA still holds."""
    values, vectors = np.linalg.eigh(covariance)
    present = vectors[:, values > EMPTY * values[-1]]
    return present @ present.T
