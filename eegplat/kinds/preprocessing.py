"""The base class of preprocessing plugins."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from eegplat.recordings.signals import Recording
from eegplat.registry.plugin import Plugin


class Preprocessing(Plugin):
    """One step of the chain. It sees one recording and no label.

    Implement `apply`. A step that changes the rate or the channels also says so, in `output_sfreq` or
    `output_channels`.

    Attributes:
        removes_scale: Whether the output is the same whatever the input's unit or gain. Calibrated and
            uncalibrated recordings can then be used together.

    Example:
        >>> class Clip(eegplat.Preprocessing):
        ...     def apply(self, recording):
        ...         return dataclasses.replace(recording, data=recording.data.clip(-200, 200))
    """

    _kind = "preprocessing"
    removes_scale: ClassVar[bool] = False

    @abstractmethod
    def apply(self, recording: Recording) -> Recording:
        """A new recording; the given one stays as it is."""

    def output_sfreq(self, sfreq: float) -> float:
        """The sampling rate after this step."""
        return sfreq

    def output_channels(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        """The channels after this step."""
        return channels

    def output_calibrated(self, calibrated: bool) -> bool:
        """Whether the values are microvolts after this step."""
        return calibrated

    def output_seconds(self, seconds: float) -> float:
        """The most usable signal that this step can leave of a recording that has so much."""
        return seconds

    def output_passband(self, passband: tuple[float, float]) -> tuple[float, float]:
        """The lowest and the highest frequency in Hz that the filters leave, after this step."""
        return passband

    def check(self, outline: Recording, passband: tuple[float, float]) -> None:
        """Raise a `UserError` if the step cannot work on such recordings. It is called before any work.

        `outline` has the channels, rate and montage that the step will get, and no samples. `passband` is
        what the earlier steps leave; it is (0, inf) if none filters.
        """

    def rebuilt_channels(self) -> tuple[str, ...]:
        """The channels that this step always rebuilds. Their faults then cost the other channels nothing."""
        return ()

    def band_limit(self, sfreq: float) -> float | None:
        """The frequency in Hz above which this filter leaves nothing, or None if there is none.

        If the filter is the last step, features that declare their `highest_frequency` are computed at a
        lower rate. A step that declares a limit must change nothing but the values of the samples.
        """
        return None

    def apply_decimated(self, recording: Recording, factor: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """The filtered EEG at a lower rate. A filter with a `band_limit` may override this to save work.

        Returns:
            Two arrays of (channels, samples) for each segment. One has the first of every `factor` samples,
            and the other has the mean of those `factor` samples less the first.
        """
        data, segments = self.apply(recording).data, []
        for start, stop in recording.segments:
            groups = data[:, start : stop - (stop - start) % factor].reshape(len(data), -1, factor)
            segments.append((groups[..., 0], groups @ np.full(factor, 1 / factor) - groups[..., 0]))
        return segments
