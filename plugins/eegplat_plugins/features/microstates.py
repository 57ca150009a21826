"""Microstates: the few scalp maps that the EEG dwells in, and how it moves between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from annotated_types import Ge

import eegplat
from eegplat_plugins.features._microstate_names import GRADIENTS, in_order_of, read_templates, usual_maps
from eegplat_plugins.kernels.microstates import TOLERANCE, backfit, field_power, peaks_of, refined, unit_maps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ("coverage", "duration", "occurrence", "explained_variance")
LEAST_CHANNELS = 8
LEAST_SECONDS = 10.0
#: A map that correlates less than this with its template does not deserve its name.
LEAST_RESEMBLANCE = 0.7
#: The random starts are tried on this many of the peaks.
SEARCH_PEAKS = 1500
#: The share of variance by which maps from a random start must beat those that start from the templates.
MARGIN = 0.01


@dataclass(frozen=True)
class Microstates(eegplat.FittedFeatures):
    """The coverage, duration, occurrence, explained variance and transitions of EEG microstates.

    About `peaks` peaks of the training subjects' global field power are clustered into `states` maps. The fit
    starts from the usual topographies, and pycrostates tries `starts` random starts for clearly better maps.
    The maps are named A, B, ... after those topographies, or after the maps in the table `templates`. With
    cluster=false, that table's maps are used as they are. `label` is peaks (each sample takes the state of
    the nearest peak) or samples (each is labelled alone).
    """

    states: Annotated[int, Ge(2)] = 4
    peaks: Annotated[int, Ge(100)] = 20_000
    starts: Annotated[int, Ge(1)] = 10
    label: Literal["peaks", "samples"] = "peaks"
    templates: Path | None = None
    cluster: bool = True

    def __post_init__(self) -> None:
        if not self.templates and not self.cluster:
            raise eegplat.UserError(
                "features.microstates.cluster=false needs features.microstates.templates."
            )
        if not self.templates and self.states > len(GRADIENTS):
            raise eegplat.UserError(
                f"features.microstates.states={self.states} is more than the {len(GRADIENTS)} usual maps "
                "that the states are named after. Lower it, or give maps in features.microstates.templates."
            )

    def min_samples(self, sfreq: float) -> int:
        return round(sfreq / 2)

    def min_seconds(self, window_seconds: float) -> float:
        return LEAST_SECONDS

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        self._templates(outline)

    def fit(
        self, recordings: Sequence[eegplat.Windows], subjects: Sequence[int] | None = None, seed: int = 0
    ) -> dict[str, np.ndarray]:
        first = recordings[0]
        templates = self._templates(first)
        maps = np.array(list(templates.values()))
        found = maps
        if self.cluster:
            own = np.arange(len(recordings)) if subjects is None else np.asarray(subjects)
            found = self._clustered(self._sampled_peaks(recordings, own, seed), maps, seed)
        found, resemblance = in_order_of(maps, found)
        for name in np.array(list(templates))[resemblance < LEAST_RESEMBLANCE]:
            eegplat.notice(
                f"A microstate map correlates less than {LEAST_RESEMBLANCE:g} with the map that it is named "
                "after, so its columns may differ in meaning between folds and from the literature",
                example=name,
                code="unusual_microstate",
            )
        return {
            "maps": found,
            "names": np.array(list(templates)),
            "resemblance": resemblance,
            "channels": np.array(first.channels),
            "montage": np.array(first.montage or ""),
        }

    def compute(self, windows: eegplat.Windows, fitted: Mapping[str, np.ndarray]) -> dict[str, float]:
        names, channels = fitted["names"].tolist(), fitted["channels"].tolist()
        maps = fitted["maps"][:, [channels.index(name) for name in windows.channels]]
        data, good = windows.data, _good_channels(windows)
        if good.sum() < LEAST_CHANNELS:
            data = np.zeros_like(data[:1])  # which has no state
        elif not good.all():
            data, maps = data[:, good], maps[:, good]
        found = backfit(data, maps, windows.sfreq, at_peaks=self.label == "peaks")
        values = {
            f"{name}/{own}": getattr(found, own)[at] for at, name in enumerate(names) for own in MEASURES
        }
        for a, b in permutations(range(len(names)), 2):
            values[f"{names[a]}-{names[b]}/transition"] = found.transition[a, b]
        return values

    def fitted_figures(self, fitted: Mapping[str, np.ndarray]) -> dict[str, "Figure"]:
        from eegplat_plugins.figures.microstates import scalp_maps

        cap = eegplat.Electrodes(fitted["channels"].tolist(), str(fitted["montage"]) or None)
        if len(cap.placed) < len(cap.channels):
            return {}
        caption = (
            "The final model's microstate maps, each with its correlation r with the map that it is named "
            "after. The nose is up, and the polarity has no meaning"
        )
        return {caption: scalp_maps(fitted["maps"], fitted["names"], fitted["resemblance"], cap)}

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return {"duration": "s", "occurrence": "1/s"}.get(measure, "share")

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        named = f"the templates in {self.templates.name}" if self.templates else "the usual topographies"
        origin = (
            f"About {self.peaks:,} peaks of the global field power, drawn equally from the training subjects "
            f"and scaled to unit length, were clustered by modified k-means into one set of {self.states} "
            f"microstate maps, which were named after {named}. The fit started from those, unless one of "
            f"{self.starts} random starts explained over {100 * MARGIN:g} % more of the variance."
            if self.cluster
            else f"The microstate maps were {named}."
        )
        unit = "peak, with the samples nearest to it," if self.label == "peaks" else "sample"
        return (
            f"{origin} Each {unit} was labelled by the most correlated map, ignoring polarity. Each state's "
            "coverage, mean duration, occurrence, explained variance and transition probabilities were taken."
        )

    def citations(self) -> list[str]:
        pycrostates = (
            "Férat V, Scheltienne M, Brunet D, Ros T, Michel C (2022). Pycrostates: a Python library to "
            "study EEG microstates. Journal of Open Source Software 7(78), 4564. doi:10.21105/joss.04564"
        )
        return [pycrostates] if self.cluster else []

    def _templates(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        if len(windows.channels) < LEAST_CHANNELS:
            text = (
                f"features=microstates needs {LEAST_CHANNELS} channels or more: got {len(windows.channels)}."
            )
            raise eegplat.UserError(eegplat.Problem(text, code="too_few_channels"))
        if not self.templates:
            return usual_maps(eegplat.Electrodes(windows.channels, windows.montage), self.states)
        if len(found := read_templates(self.templates, windows.channels)) != self.states:
            text = (
                f"{self.templates} has {len(found)} maps, and features.microstates.states is {self.states}."
            )
            remedy = {"features.microstates.states": len(found)} if len(found) > 1 else {}
            raise eegplat.UserError(eegplat.Problem(text, code="microstate_count", remedy=remedy))
        return found

    def _sampled_peaks(
        self, recordings: Sequence[eegplat.Windows], subjects: np.ndarray, seed: int
    ) -> np.ndarray:
        """(peaks, channels), with an equal share from each subject. One recording is in memory at a time."""
        _, subject, files = np.unique(subjects, return_inverse=True, return_counts=True)
        shares, drawn = np.ceil(self.peaks / len(files) / files[subject]).astype(int), []
        rng = np.random.default_rng(seed)
        for windows, share in zip(recordings, shares, strict=True):
            if (good := _good_channels(windows)).sum() >= LEAST_CHANNELS:
                data = windows.data if good.all() else windows.data[:, good]
                window, sample = np.nonzero(peaks_of(field_power(data)))
                chosen = rng.choice(len(window), min(share, len(window)), replace=False)
                # At unit length, neither a blink nor a loud recording outweighs the others.
                drawn.append(unit_maps(_filled(data[window[chosen], :, sample[chosen]], good, windows)))
        if sum(map(len, drawn)) < 10 * self.states:
            raise eegplat.UserError(
                f"features=microstates found too little signal with {LEAST_CHANNELS} good channels to fit on."
            )
        return np.vstack(drawn)

    def _clustered(self, peaks: np.ndarray, templates: np.ndarray, seed: int) -> np.ndarray:
        """Cluster from the templates, unless pycrostates' random starts find clearly better maps.

        Real EEG has several solutions that are about equally good, and chance would pick one for each fold.
        """
        import mne
        from pycrostates.cluster import ModKMeans
        from pycrostates.io import ChData

        maps, explained = refined(templates, peaks)
        some = peaks[np.random.default_rng(seed).permutation(len(peaks))[:SEARCH_PEAKS]]
        model = ModKMeans(self.states, n_init=self.starts, tol=TOLERANCE, random_state=seed)
        with np.errstate():  # pycrostates changes NumPy's settings
            model.fit(ChData(some.T, mne.create_info(peaks.shape[1], 1.0, "eeg")), verbose="CRITICAL")
        if model.fitted and np.isfinite(unit_maps(model.cluster_centers_)).all():
            other, more = refined(model.cluster_centers_, peaks)
            if more > explained + MARGIN:
                return other
        return maps


def _good_channels(windows: eegplat.Windows) -> np.ndarray:
    """A bad channel is NaN throughout."""
    return np.isfinite(windows.data[0, :, 0])


def _filled(peaks: np.ndarray, good: np.ndarray, windows: eegplat.Windows) -> np.ndarray:
    """Add each bad channel to the good ones, as a mean of its neighbours. This serves the fit only."""
    if good.all():
        return peaks
    cap = eegplat.Electrodes(windows.channels, windows.montage)
    weights = np.ones((np.sum(~good), good.sum()))
    if len(cap.placed) == len(good):
        directions = cap.directions()
        weights = (1.001 - directions[~good] @ directions[good].T) ** -2
    whole = np.empty((len(peaks), len(good)))
    whole[:, good], whole[:, ~good] = peaks, peaks @ (weights / weights.sum(axis=1, keepdims=True)).T
    return whole
