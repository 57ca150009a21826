"""The base classes of feature plugins."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from eegplat.recordings.channels import REGIONS
from eegplat.recordings.electrodes import Electrodes
from eegplat.recordings.signals import Recording, Windows
from eegplat.registry.plugin import Plugin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FeaturePlugin(Plugin):
    """What all feature plugins share."""

    _kind = "features"

    def min_samples(self, sfreq: float) -> int:
        """The shortest window that can be described."""
        return 2

    def min_seconds(self, window_seconds: float) -> float:
        """The least usable signal that a recording needs. A shorter one is left out before any work."""
        return 0.0

    def check(self, outline: Windows, passband: tuple[float, float]) -> None:
        """Raise a `UserError` if the plugin cannot describe such windows. It is called before any work.

        `outline` is laid out like the run's windows. It has one for each event, and its values are NaN.
        `passband` is what the run's filters leave, in Hz; it is (0, inf) without any.
        """

    def figures(self, examples: Mapping[str, Windows]) -> Mapping[str, Figure]:
        """Figures for the report by their captions, from a few windows of each class."""
        return {}

    def curves(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """For `cohort_figures`: named arrays of (windows, points), which the report averages by subject.

        A plugin that describes whole recordings gets all of a recording's windows, and may return one row.
        """
        return {}

    def cohort_figures(
        self, curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool
    ) -> Mapping[str, Figure]:
        """Figures by their captions, from each class's `curves` as arrays of (subjects, points)."""
        return {}


class Features(FeaturePlugin):
    """Describes each window by named numbers. A window's values never depend on the other windows.

    Implement `compute`. For a measure of each channel alone, `ChannelFeatures` is shorter.

    Example:
        >>> class FieldPower(eegplat.Features):
        ...     def compute(self, windows):
        ...         return {"all/field_power": np.nanstd(windows.data, axis=1).mean(axis=-1)}
    """

    @abstractmethod
    def compute(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """One value a window under each `<place>/<measure>`; NaN where it is undefined."""

    def highest_frequency(self, sfreq: float) -> float | None:
        """The frequency in Hz above which nothing enters the values, or None if they depend on the rate.

        After a low-pass filter, a plugin that declares one may get its windows at a fraction of `sfreq`,
        and as float32.
        """
        return None

    def piece_lengths(self, samples: int, sfreq: float) -> Sequence[int]:
        """The lengths and steps, in samples, by which the plugin divides a window of so many samples.

        The rate is only lowered by a factor that divides them all, so that the pieces keep their times.
        """
        return ()


@dataclass(frozen=True)
class ChannelFeatures(Features):
    """Features of each channel alone. They gain the option `regions`, which averages within regions.

    Implement `measure`. The columns are named `<channel>/<measure>`.

    Example:
        >>> class LineLength(eegplat.ChannelFeatures):
        ...     def measure(self, windows):
        ...         return {"length": np.abs(np.diff(windows.data)).mean(axis=-1)}
    """

    regions: bool = field(default=False, kw_only=True)

    @abstractmethod
    def measure(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """An array of (windows, channels) under each measure's name."""

    def compute(self, windows: Windows) -> Mapping[str, np.ndarray]:
        places: Sequence[str] = windows.channels
        measures = self.measure(windows)
        if self.regions:
            regions = Electrodes(windows.channels, windows.montage).regions("regions=true")
            places = [region for region in REGIONS if region in regions]
            members = [np.array(regions) == place for place in places]
            measures = {name: _mean_within(members, values) for name, values in measures.items()}
        return {
            f"{place}/{name}": values[:, i]
            for i, place in enumerate(places)
            for name, values in measures.items()
        }


def _mean_within(members: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    """The mean of each set of channels, over those that have a value."""
    with np.errstate(invalid="ignore"):
        return np.column_stack(
            [np.nansum(values[:, m], axis=1) / np.sum(~np.isnan(values[:, m]), axis=1) for m in members]
        )


class RecordingFeatures(FeaturePlugin):
    """Describes a whole recording by named numbers, from all its windows or from its continuous signal.

    Implement `compute`. A run with only such features has one row for each recording. Values under the place
    `quality`, such as `quality/target_trials`, are recorded with the run and are never learnt from.

    Example:
        >>> class Variability(eegplat.RecordingFeatures):
        ...     def compute(self, recording, windows):
        ...         return {"all/variability": np.nanvar(windows.data, axis=(1, 2)).std()}
    """

    @abstractmethod
    def compute(self, recording: Recording, windows: Windows) -> Mapping[str, float]:
        """One value under each `<place>/<measure>`, from the preprocessed recording and all its windows."""


class FittedFeatures(FeaturePlugin):
    """Describes a recording by means of something that is first learnt from the training subjects.

    Implement `fit` and `compute`. `fit` also gets whichever of these arguments it names: `seed`, `subjects`
    (a code for each recording) and `outcomes` (each recording's class, coded 0, 1, ..., or its target value).

    Attributes:
        per_window: Whether `compute` gives one value for each window, and not one for the recording.

    Example:
        >>> class FromUsual(eegplat.FittedFeatures):
        ...     def fit(self, recordings):
        ...         return {"usual": np.mean([np.nanstd(windows.data) for windows in recordings])}
        ...     def compute(self, windows, fitted):
        ...         return {"all/ratio": np.nanstd(windows.data) / fitted["usual"]}
    """

    per_window: ClassVar[bool] = False

    @abstractmethod
    def fit(self, recordings: Sequence[Windows]) -> Mapping[str, np.ndarray]:
        """Learn named arrays from each training recording's windows, which are read when they are reached."""

    @abstractmethod
    def compute(self, windows: Windows, fitted: Mapping[str, np.ndarray]) -> Mapping[str, float | np.ndarray]:
        """The values under each `<place>/<measure>`, from all of one recording's windows."""

    def fitted_figures(self, fitted: Mapping[str, np.ndarray]) -> Mapping[str, Figure]:
        """Figures for the report by their captions, from what the final model learnt."""
        return {}
