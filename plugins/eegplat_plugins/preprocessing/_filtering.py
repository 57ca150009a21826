"""What the filters share: their cut-offs, and their passage over a recording."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Gt

import eegplat

Hertz = Annotated[float, Gt(0)]
#: Samples filtered at a time.
BLOCK = 2**17


def filter_segments(
    recording: eegplat.Recording, run: Callable[[np.ndarray], np.ndarray], *, keep_offset: bool
) -> eegplat.Recording:
    """Pass each segment of the EEG, EOG and ECG through `run`, as (channels, samples) about a mean of 0."""

    def filtered(signals: np.ndarray) -> np.ndarray:
        out = signals.astype(np.float64)
        for start, stop in recording.segments:
            for rows in channel_blocks(len(out), stop - start):
                piece = out[rows, start:stop]
                # An amplifier's offset can be a thousand times the EEG, and would ring at the ends.
                offset = piece.mean(axis=1, keepdims=True)
                piece -= offset
                piece[:] = run(piece) + offset if keep_offset else run(piece)
        return out

    eog, ecg = (None if signals is None else filtered(signals) for signals in (recording.eog, recording.ecg))
    return replace(recording, data=filtered(recording.data), eog=eog, ecg=ecg)


def channel_blocks(channels: int, samples: int) -> list[slice]:
    """A few channels at a time, which stay in the processor's cache from the first pass to the last."""
    rows = max(1, BLOCK // samples)
    return [slice(first, first + rows) for first in range(0, channels, rows)]


def forward_and_back(sections: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The zero-phase filter made of these second-order sections, for signals of any length."""
    from scipy.signal import sosfiltfilt

    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sections)
    ringing = np.log(1e-3) / np.log(np.clip(slowest_pole, 0.5, 1 - 1e-9))

    def run(signals: np.ndarray) -> np.ndarray:
        # SciPy pads by a few samples, but a 0.1 Hz high-pass rings for half a minute. A plain mirror
        # image keeps the signal's level, so the filter meets no step at the ends.
        samples = signals.shape[1]
        margin = int(min(ringing, 20 * samples))
        padded = np.pad(signals, ((0, 0), (margin, margin)), "reflect")
        return sosfiltfilt(sections, padded, padtype=None)[:, margin : margin + samples]

    return run


def can_filter(step: eegplat.Preprocessing, option: str, freq: float, sfreq: float) -> bool:
    """Whether `freq` is below half the sampling rate. If not, a notice, or an error if the user set it."""
    if freq < sfreq / 2:
        return True
    setting = f"preprocessing.{type(step).__name__.lower()}.{option}={freq:g}"
    fault = f"{setting} is not below half the sampling rate ({sfreq / 2:g} Hz)"
    if step.asked_for(option):
        raise eegplat.UserError(f"{fault}. Lower it, or leave that filter out.")
    eegplat.notice(f"{fault}, so that filter is left out.", code="filter_left_out", fields={"fault": fault})
    return False


@dataclass(frozen=True)
class BandPass(eegplat.Preprocessing):
    """A step with a lower and an upper cut-off."""

    highpass: Hertz | None = 1.0
    lowpass: Hertz | None = 40.0

    def __post_init__(self) -> None:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            step = f"preprocessing.{type(self).__name__.lower()}"
            raise eegplat.UserError(
                f"{step}.highpass={self.highpass:g} must be below {step}.lowpass={self.lowpass:g}: "
                "the filter keeps what lies between them. Swap them, or set one to null."
            )

    def output_passband(self, passband: tuple[float, float]) -> tuple[float, float]:
        return max(passband[0], self.highpass or 0), min(passband[1], self.lowpass or np.inf)

    def cutoffs(self, sfreq: float) -> tuple[float | None, float | None]:
        """The high-pass and the low-pass, each None if it is off or out of reach at this rate."""
        highpass, lowpass = (
            freq if freq and can_filter(self, option, freq, sfreq) else None
            for option, freq in (("highpass", self.highpass), ("lowpass", self.lowpass))
        )
        return highpass, lowpass

    def filtered_in_words(self, sfreq: float, design: str) -> str:
        """The sentence for a Methods section, with the cut-offs that this rate allows."""
        highpass, lowpass = self.cutoffs(sfreq)
        if highpass and lowpass:
            return f"The signal was band-pass filtered from {highpass:g} to {lowpass:g} Hz with {design}."
        if cutoff := highpass or lowpass:
            return (
                f"The signal was {'high' if highpass else 'low'}-pass filtered at {cutoff:g} Hz with "
                f"{design}."
            )
        return "The signal was not filtered."
