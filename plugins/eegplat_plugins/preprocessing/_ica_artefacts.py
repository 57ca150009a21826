"""Telling which independent components are artefacts.

The kinds of criteria are those of the SASICA toolbox. Its thresholds are relative to the other
components; these are fixed, so that a clean recording loses nothing.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

EOG_CORRELATION = 0.5
ECG_CORRELATION = 0.3
FOREHEAD_CORRELATION = 0.5
#: m4 / m2^2: 3 for Gaussian noise, and far more for something as brief and rare as a blink.
BLINK_KURTOSIS = 5.0
#: A component is muscle if it is less autocorrelated than a sine of this frequency, a quarter cycle apart.
MUSCLE_HZ = 30.0
#: A component is focal if its largest weight is this many times the next.
FOCAL_RATIO = 5.0


@dataclass(frozen=True, eq=False)
class Components:
    """A decomposition, with the signals that it is judged against.

    sources  (components, samples), each of mean 0 and SD 1.
    maps     (channels, components): how much of each source each channel picks up.
    sites    The 10-05 site of each channel, or None where it is unknown.
    eeg      (channels, samples). `eog` and `ecg` are alike, and may have no rows.
    """

    sources: np.ndarray
    maps: np.ndarray
    sfreq: float
    sites: tuple[str | None, ...]
    eeg: np.ndarray
    eog: np.ndarray
    ecg: np.ndarray

    def correlation(self, signals: np.ndarray) -> np.ndarray:
        """Each source's largest absolute correlation with any of the signals; 0 if there is none."""
        return np.abs(self.sources @ standardised(signals).T).max(axis=1, initial=0) / self.sources.shape[1]


def standardised(signals: np.ndarray) -> np.ndarray:
    return (signals - signals.mean(axis=1, keepdims=True)) / signals.std(axis=1, keepdims=True)


def forehead(sites: tuple[str | None, ...]) -> np.ndarray:
    """Which channels may stand in for an EOG. Not the F row, whose asymmetry studies measure."""
    return np.array([bool(re.fullmatch(r"(Fp|AFp?)(z|\d+h?)", site or "")) for site in sites])


def _eye(components: Components) -> np.ndarray:
    if len(components.eog):
        return components.correlation(components.eog) / EOG_CORRELATION
    front = forehead(components.sites)
    if not front.any():
        return np.zeros(len(components.sources))
    # The forehead also records the brain, so a component must look like blinks in space and time too.
    strongest_there = front[np.abs(components.maps).argmax(axis=0)]
    spiky = np.mean(np.square(components.sources**2), axis=1) > BLINK_KURTOSIS
    stand_in = components.eeg[front].mean(axis=0, keepdims=True)
    return strongest_there * spiky * components.correlation(stand_in) / FOREHEAD_CORRELATION


def _heart(components: Components) -> np.ndarray:
    return components.correlation(components.ecg) / ECG_CORRELATION


def _muscle(components: Components) -> np.ndarray:
    if components.sfreq <= 2 * MUSCLE_HZ:
        return np.zeros(len(components.sources))
    lag = round(components.sfreq / MUSCLE_HZ / 4)
    autocorrelation = np.mean(components.sources[:, lag:] * components.sources[:, :-lag], axis=1)
    return (1 - autocorrelation) / (1 - np.cos(2 * np.pi * MUSCLE_HZ * lag / components.sfreq))


def _focal(components: Components) -> np.ndarray:
    second, first = np.sort(np.abs(components.maps), axis=0)[-2:]
    return first / np.maximum(second, 1e-12 * first) / FOCAL_RATIO


#: Each component's score as a multiple of the threshold, for each kind in order of precedence.
CRITERIA: Mapping[str, Callable[[Components], np.ndarray]] = {
    "eye": _eye,
    "heart": _heart,
    "muscle": _muscle,
    "focal": _focal,
}


def find_artefacts(components: Components, kinds: tuple[str, ...]) -> dict[int, str]:
    """The kind of each component that is an artefact: by precedence, and the clearest first in a kind."""
    found: dict[int, str] = {}
    for kind, criterion in CRITERIA.items():
        if kind in kinds:
            scores = criterion(components)
            for number in np.argsort(-scores)[: np.count_nonzero(scores > 1)]:
                found.setdefault(int(number), kind)
    return found
