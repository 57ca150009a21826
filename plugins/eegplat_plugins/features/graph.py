"""The network of phase coupling between channels, over a whole recording."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

import eegplat
from eegplat_plugins.features._bands import (
    CLASSIC,
    Bands,
    bins,
    check_bands,
    reachable,
    samples_to_resolve,
    warn_if_filtered_out,
)
from eegplat_plugins.kernels.graphs import clustering, debiased_wpli, efficiency
from eegplat_plugins.kernels.undefined import varies
from eegplat_plugins.wording import bands_in_words

LEAST_WINDOWS = 5
LEAST_CHANNELS = 3


@dataclass(frozen=True)
class Graph(eegplat.RecordingFeatures):
    """Strength, clustering and efficiency of each band's network, whose edges are the debiased wPLI.

    The index is estimated over all of a recording's windows, of which it needs five. The mean connectivity
    is given too, since graph measures follow it. `pairs` adds the index of every pair of channels. `bands`
    maps names to edges in Hz; by default five from 1 to 40 Hz.
    """

    bands: Bands | None = None
    pairs: bool = False

    def __post_init__(self) -> None:
        check_bands("features.graph.bands", self.bands)

    def min_samples(self, sfreq: float) -> int:
        return samples_to_resolve(self.bands or CLASSIC, sfreq)

    def min_seconds(self, window_seconds: float) -> float:
        return LEAST_WINDOWS * window_seconds

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        warn_if_filtered_out("features.graph.bands", self._bands(outline.sfreq), passband)
        if len(outline.channels) < LEAST_CHANNELS:
            raise eegplat.UserError(
                f"features=graph needs {LEAST_CHANNELS} channels or more: got {', '.join(outline.channels)}."
            )

    def compute(self, recording: eegplat.Recording, windows: eegplat.Windows) -> dict[str, float]:
        channels, bands, kept = windows.channels, self._bands(windows.sfreq), _independent(windows)
        freqs = np.fft.rfftfreq(windows.data.shape[2], 1 / windows.sfreq)
        good = np.flatnonzero(varies(windows.data).any(axis=0) & np.isfinite(windows.data[0, :, 0]))
        if len(kept) < LEAST_WINDOWS:
            eegplat.notice(
                f"Fewer than the {LEAST_WINDOWS} windows that features.graph needs are left, so it gives NaN",
                code="graph_too_short",
            )
            good = good[:0]
        top = max(bins(freqs, band).stop for band in bands.values())
        spectra = np.array([_transform(windows.data[at, good])[:, :top] for at in kept])
        values: dict[str, float] = {}
        for band, edges in bands.items():
            matrix = np.full((len(channels),) * 2, np.nan)
            own = bins(freqs, (max(edges[0], freqs[1]), edges[1]))  # 0 Hz has no phase
            if len(good) >= LEAST_CHANNELS and own.start < own.stop:
                matrix[np.ix_(good, good)] = debiased_wpli(spectra[..., own])
            values |= {f"{place}/{band}_{name}": value for place, name, value in _network(matrix, channels)}
            for a, b in combinations(range(len(channels)), 2) if self.pairs else ():
                values[f"{channels[a]}-{channels[b]}/{band}_wpli"] = matrix[a, b]
        return values

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "summed wPLI²" if measure.endswith("strength") else "wPLI²"

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The debiased squared weighted phase lag index of every pair of channels was estimated over each "
            "recording's Hann-tapered windows, and averaged within the bands "
            f"{bands_in_words(self.bands or CLASSIC, facts.sfreq)}. With negative estimates set to 0 and no "
            "threshold, it weighted a graph whose node strength, clustering coefficient and global "
            "efficiency were taken, along with the mean connectivity"
            f"{' and that of each pair' if self.pairs else ''}."
        )

    def _bands(self, sfreq: float) -> Bands:
        return reachable("features.graph.bands", self.bands or CLASSIC, sfreq, asked=self.asked_for("bands"))


def _independent(windows: eegplat.Windows) -> list[int]:
    """Windows that overlap by half at most. More would agree by construction, and undo the debiasing."""
    if not windows.onsets:
        return list(range(len(windows.data)))
    kept, half = [0], (windows.data.shape[2] / 2 - 1) / windows.sfreq
    for at, onset in enumerate(windows.onsets[1:], 1):
        if abs(onset - windows.onsets[kept[-1]]) >= half:
            kept.append(at)
    return kept


def _transform(window: np.ndarray) -> np.ndarray:
    from scipy.fft import rfft

    return rfft((window - window.mean(axis=1, keepdims=True)) * np.hanning(window.shape[1]))


def _network(matrix: np.ndarray, channels: tuple[str, ...]) -> list[tuple[str, str, float]]:
    """The place, name and value of each measure. Channels without any edge are no part of the graph."""
    nodes = np.flatnonzero(~np.isnan(matrix).all(axis=1))
    strength, clustered = np.full((2, len(channels)), np.nan)
    whole = dict.fromkeys(("connectivity", "clustering", "efficiency"), np.nan)
    if len(nodes) >= LEAST_CHANNELS:
        own = matrix[np.ix_(nodes, nodes)]
        weights = np.where(own > 0, own, 0)
        # Scaled to the whole cap, so that a bad channel does not weaken all the others.
        strength[nodes] = weights.sum(axis=1) * (len(channels) - 1) / (len(nodes) - 1)
        clustered[nodes] = clustering(weights)
        whole = dict(zip(whole, (np.nanmean(own), clustered[nodes].mean(), efficiency(weights)), strict=True))
    each = {"strength": strength, "clustering": clustered}
    return [("all", name, value) for name, value in whole.items()] + [
        (channel, name, values[row]) for row, channel in enumerate(channels) for name, values in each.items()
    ]
