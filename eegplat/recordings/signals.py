"""The two shapes that a signal takes: a whole recording, and windows cut from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import cap_numbers
from eegplat.recordings.montages import NUMBERED


@dataclass(frozen=True, eq=False)
class Recording:
    """The EEG of one sitting.

    Attributes:
        data: The signal as float64 (channels, samples), in microvolts if it is `calibrated`. A flat or bad
            channel is NaN throughout, and every step carries it along as NaN.
        sfreq: The sampling rate in Hz.
        channels: The name of each channel. It is a 10-05 name wherever the file's name can be read as one.
        calibrated: Whether the values are microvolts.
        line_freq: The mains frequency in Hz, if it is known.
        segments: The usable, unbroken stretches, as (start, stop) in samples. By default there is one, the
            whole signal. No filter and no window spans two, and samples outside them have no meaning.
        events: Each event as (seconds from the first sample, name).
        eog: The eye channels as (channels, samples), if there are any. They serve cleaning, never features.
        ecg: The heart channels, likewise.
        repaired: The channels that a step rebuilt from others. A run counts them by class.
        montage: The name of MNE's montage that places channels without 10-05 names. It is `numbered` for a
            cap with its own numbers, whose positions are unknown.

    Example:
        >>> eegplat.Recording(np.zeros((2, 1280)), sfreq=128, channels=("F3", "F4")).seconds
        10.0
    """

    data: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    calibrated: bool = True
    line_freq: float | None = None
    segments: tuple[tuple[int, int], ...] = ((0, -1),)
    events: tuple[tuple[float, str], ...] = ()
    eog: np.ndarray | None = None
    ecg: np.ndarray | None = None
    repaired: tuple[str, ...] = ()
    montage: str | None = None

    def __post_init__(self) -> None:
        try:
            data = np.ascontiguousarray(self.data, dtype=np.float64)
        except (TypeError, ValueError):
            raise UserError(
                "A recording's data must be an array of numbers: got an object of the type "
                f"{type(self.data).__name__}. Recording.from_mne converts an MNE object."
            ) from None
        if isinstance(self.channels, str) or not isinstance(self.channels, Collection):
            raise UserError(f"A recording's channels must be a list of names: got {self.channels!r}.")
        if data.ndim != 2 or len(data) != len(self.channels):
            raise UserError(
                f"A recording's data must be (channels, samples): got the shape {data.shape} "
                f"for {len(self.channels)} channel names."
            )
        if isinstance(self.sfreq, str | None) or not 0 < self.sfreq < np.inf:
            raise UserError(f"A recording's sampling rate must be above 0 Hz: got {self.sfreq}.")
        samples = data.shape[1]
        bounded = ((int(a), samples if b < 0 else min(int(b), samples)) for a, b in self.segments)
        object.__setattr__(self, "data", data)
        object.__setattr__(self, "sfreq", float(self.sfreq))
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "segments", tuple((a, b) for a, b in bounded if b > a))

    @staticmethod
    def from_mne(signal: Any, **options: Any) -> "Recording":
        """Convert an MNE object by the rules by which files are read.

        Volts become microvolts, channels in `info["bads"]` become NaN, and annotations that begin with `bad`
        leave the segments. Other annotations and the codes of trigger channels become events. Epochs are
        laid end to end, each as a segment with its event. The object is not changed.

        Args:
            signal: An `mne.io.Raw` or `mne.Epochs`, loaded or not.
            options: `channels`, `unit`, `line_freq` or `montage`, as for `read_recording`.

        Returns:
            The scalp EEG, with any eye and heart channels in `eog` and `ecg`.

        Example:
            >>> eegplat.Recording.from_mne(mne.io.read_raw_edf("patient.edf", verbose=False)).sfreq
            128.0
        """
        from eegplat.recordings.mne_objects import recording_from

        return recording_from(signal, **options)

    def to_mne(self) -> Any:
        """Convert the recording to an MNE object, to plot it or to process it there.

        Returns:
            An `mne.io.RawArray` in volts, with electrode positions where they are known. NaN channels are
            zeros and listed in `info["bads"]`. Events, breaks and unusable stretches are annotations.

        Example:
            >>> eegplat.read_recording("patient.edf").to_mne().info["sfreq"]
            128.0
        """
        from eegplat.recordings.mne_objects import raw_from

        return raw_from(self)

    @property
    def seconds(self) -> float:
        """The usable duration."""
        return sum(stop - start for start, stop in self.segments) / self.sfreq

    def pick(self, channels: Sequence[str]) -> "Recording":
        """These channels, in this order."""
        if tuple(channels) == self.channels:
            return self
        if missing := [name for name in channels if name not in self.channels]:
            raise UserError(
                f"The recording lacks the channel {listed(missing, 32)}. It has {listed(self.channels, 32)}."
            )
        # A few channels alone may no longer show that their names are a cap's numbers.
        montage = self.montage or (NUMBERED if cap_numbers(self.channels) else None)
        rows = [self.channels.index(name) for name in channels]
        return replace(self, data=self.data[rows], channels=tuple(channels), montage=montage)

    def without(self, samples: np.ndarray) -> "Recording":
        """The recording with the samples of a boolean mask taken out of its segments."""
        segments = []
        for start, stop in self.segments:
            edges = np.flatnonzero(np.diff(~samples[start:stop], prepend=False, append=False)) + start
            segments += [(int(a), int(b)) for a, b in edges.reshape(-1, 2)]
        return replace(self, segments=tuple(segments))

    def resampled(self, sfreq: float) -> "Recording":
        """The recording at another rate, by polyphase filtering of each segment."""
        if sfreq == self.sfreq:
            return self
        from scipy.signal import resample_poly

        ratio = Fraction(sfreq / self.sfreq).limit_denominator(10_000)
        segments = tuple((int(a * ratio), int(b * ratio)) for a, b in self.segments)

        def convert(signals: np.ndarray) -> np.ndarray:
            out = np.zeros((len(signals), int(signals.shape[1] * ratio)))
            for (a, b), (start, stop) in zip(self.segments, segments, strict=True):
                # The phases of the filter differ slightly in gain, so an offset would become a ripple.
                offset = signals[:, a:b].mean(axis=1, keepdims=True)
                centred = signals[:, a:b] - offset
                piece = resample_poly(centred, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
                out[:, start:stop] = piece[:, : stop - start] + offset
            out[np.isnan(signals).all(axis=1)] = np.nan
            return out

        eog, ecg = (None if signals is None else convert(signals) for signals in (self.eog, self.ecg))
        return replace(self, data=convert(self.data), sfreq=sfreq, segments=segments, eog=eog, ecg=ecg)


@dataclass(frozen=True, eq=False)
class Windows:
    """Equal stretches of one recording, as a feature plugin gets them.

    Attributes:
        data: The signal as read-only float64 (windows, channels, samples). A flat or bad channel is NaN.
        sfreq: The sampling rate in Hz.
        channels: The name of each channel.
        calibrated: Whether the values are microvolts.
        line_freq: The mains frequency in Hz, if it is known.
        events: The name of each window's event. Windows that were not cut around events have empty names.
        onsets: The start of each window, in seconds from the recording's first sample.
        offset: The start of every window, in seconds from its event.
        montage: As for a `Recording`.
        skipped: It is set only where the rate was lowered for a plugin's `highest_frequency`, and has the
            shape of `data`. The mean of `data + skipped` over a stretch is its mean at the full rate.
        event_kinds: The events that the run cuts windows around, including any that this recording lacks.

    Example:
        >>> eegplat.Windows(np.zeros((5, 2, 512)), sfreq=128, channels=("F3", "F4")).data.shape
        (5, 2, 512)
    """

    data: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    calibrated: bool = True
    line_freq: float | None = None
    events: tuple[str, ...] = ()
    onsets: tuple[float, ...] = ()
    offset: float = 0.0
    montage: str | None = None
    skipped: np.ndarray | None = None
    event_kinds: tuple[str, ...] = ()
