"""The base class of preprocessing plugins."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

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

    def check(self, outline: Recording) -> None:
        """Raise a `UserError` if the step cannot work on such recordings. It is called before any work.

        `outline` has the channels, rate and montage that the step will get, and no samples.
        """
