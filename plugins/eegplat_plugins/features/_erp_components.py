"""The components of event-related potentials, and how they are measured on an average."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import eegplat
from eegplat_plugins.kernels.undefined import divide, varies
from eegplat_plugins.wording import joined

Seconds = tuple[float, float]


@dataclass(frozen=True)
class Component:
    """Where and when a component is measured. Times are seconds from the event."""

    name: str
    sites: tuple[str, ...]
    span: Seconds
    baseline: Seconds | None
    polarity: Literal["positive", "negative"]

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "positive" else -1

    def corrected(self, windows: eegplat.Windows, channels: list[str]) -> np.ndarray:
        """These channels' trials, each less its mean in the baseline. A channel that never varies is NaN."""
        trials = windows.data[:, [windows.channels.index(name) for name in channels]]
        trials[:, ~varies(trials).any(axis=0)] = np.nan
        if self.baseline:
            trials -= trials[..., samples_of(self.baseline, windows)].mean(axis=2, keepdims=True)
        return trials

    def in_words(self) -> str:
        def stretch(times: Seconds) -> str:
            return f"{1000 * times[0]:g} to {1000 * times[1]:g} ms"

        sites = "every channel" if self.sites == ("all",) else joined(self.sites)
        baseline = f"baseline {stretch(self.baseline)}" if self.baseline else "no baseline correction"
        return f"the {self.name.upper()} ({self.polarity}; {sites}; {stretch(self.span)}; {baseline})"


#: The sites and times of ERP CORE (Kappenman and others, 2021).
STANDARD = {
    component.name: component
    for component in (
        Component("p3", ("Pz",), (0.3, 0.6), (-0.2, 0.0), "positive"),
        Component("mmn", ("FCz",), (0.125, 0.225), (-0.2, 0.0), "negative"),
        Component("ern", ("FCz",), (0.0, 0.1), (-0.4, -0.2), "negative"),
        Component("n170", ("PO8",), (0.11, 0.15), (-0.2, 0.0), "negative"),
    )
}


def times_of(windows: eegplat.Windows) -> np.ndarray:
    """The time of each sample, in seconds from the event."""
    return (round(windows.offset * windows.sfreq) + np.arange(windows.data.shape[2])) / windows.sfreq


def samples_of(times: Seconds, windows: eegplat.Windows) -> slice:
    """The samples from the one nearest to the start to the one nearest to the end, both included."""
    first, last = (round(time * windows.sfreq) - round(windows.offset * windows.sfreq) for time in times)
    return slice(first, last + 1)


def measured(waves: np.ndarray, times: np.ndarray, sign: int) -> dict[str, np.ndarray]:
    """The mean, the peak and the 50 % area latency of each row of (channels, samples).

    The area is that on the component's side of the baseline. Without any, the latency is NaN.
    """
    beyond = np.maximum(sign * waves, 0)
    area = np.cumsum(np.pad(beyond[:, 1:] + beyond[:, :-1], ((0, 0), (1, 0))), axis=1)
    shares = divide(area, area[:, -1:])
    return {
        "mean": waves.mean(axis=1),
        "peak": sign * (sign * waves).max(axis=1),
        "latency": np.array([np.nan if np.isnan(own[-1]) else np.interp(0.5, own, times) for own in shares]),
    }
