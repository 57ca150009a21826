"""A seeded cohort that needs no files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import eegplat

# Flattened scalp positions: x to the right, y to the nose, the head's radius 1.
POSITIONS = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.41, 0.52), "Fz": (0, 0.5), "F4": (0.41, 0.52), "F8": (0.81, 0.59),
    "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0), "C4": (0.5, 0), "T8": (1, 0),
    "P7": (-0.81, -0.59), "P3": (-0.41, -0.52), "Pz": (0, -0.5), "P4": (0.41, -0.52), "P8": (0.81, -0.59),
    "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}  # fmt: skip
LINE_FREQ = 50.0
LABELS = ("control", "patient")


@dataclass(frozen=True)
class Simulated(eegplat.Dataset):
    """A simulated cohort of controls and patients, 19 channels, with a strong fingerprint for each person.

    Patients have more theta over the right forehead and less alpha. `effect` is that difference in
    SDs between people; 0 gives none. `seed` draws another cohort. `sites` spreads the subjects over sites.
    `events` adds an oddball task with the events standard and target, in which patients have a smaller P3.
    """

    subjects: int = 40
    seconds: float = 60.0
    sfreq: float = 128.0
    effect: float = 2.0
    seed: int = 0
    sites: int = 1
    events: bool = False

    listing_options = ("subjects", "sites")

    def __post_init__(self) -> None:
        for option, least in {"subjects": 1, "seconds": 1, "sfreq": 32, "seed": 0, "sites": 1}.items():
            if (value := getattr(self, option)) < least:
                raise eegplat.UserError(f"dataset.{option} must be at least {least}: got {value}.")

    def cohort(self) -> eegplat.Cohort:
        entries = []
        for number in range(self.subjects):
            rng = np.random.default_rng([self.seed, number, 1])
            covariates: dict[str, float | str] = {
                "age": float(rng.integers(18, 65)),
                "sex": str(rng.choice(["F", "M"])),
            }
            if self.sites > 1:
                covariates["site"] = f"site{number // 2 % self.sites + 1}"
            name = f"simulated{number + 1:03}"
            label = LABELS[number % 2]
            entries.append(eegplat.Entry(name, name, label, part=str(number), covariates=covariates))
        return eegplat.Cohort(entries, positive="patient", simulated=True)

    def load(self, entry: eegplat.Entry) -> eegplat.Recording:
        number = int(entry.part)
        rng = np.random.default_rng([self.seed, number])
        shift = self.effect * (number % 2 - 0.5)
        time = np.arange(round(self.seconds * self.sfreq)) / self.sfreq
        freqs = np.fft.rfftfreq(len(time), 1 / self.sfreq)

        def noise(amplitudes: np.ndarray) -> np.ndarray:
            """Noise of SD 1 with this amplitude spectrum."""
            signal = np.fft.irfft(np.fft.rfft(rng.normal(size=len(time))) * amplitudes, len(time))
            return signal / signal.std()

        def rhythm(centre: float, width: float) -> np.ndarray:
            return noise(np.exp(-0.5 * ((freqs - centre) / width) ** 2))

        def source(x: float, y: float, reach: float, signal: np.ndarray) -> np.ndarray:
            """A source near (x, y), as each channel picks it up."""
            offsets = np.array(list(POSITIONS.values())) - rng.normal((x, y), 0.05)
            return np.outer(np.exp(-0.5 * (offsets**2).sum(axis=1) / reach**2), signal)

        def size(typical: float, change: float = 0.0) -> float:
            """An amplitude in microvolts, log-normal between people."""
            return typical * float(np.exp(0.25 * (rng.normal() + change)))

        background = np.maximum(freqs, 1.0) ** (-rng.normal(1.4, 0.12) / 2)
        data = np.zeros((len(POSITIONS), len(time)))
        for x, y in POSITIONS.values():
            data += source(x, y, 0.3, size(8) * noise(background))
        peak = rng.uniform(9, 11.5)
        for x in (-0.3, 0.3):
            data += source(x, -0.85, 0.55, size(12, -shift) * rhythm(peak, 0.6))
        data += source(0.35, 0.5, 0.5, size(8, shift) * rhythm(rng.uniform(5.5, 6.5), 0.8))
        data += source(0, 0, 0.6, size(3) * rhythm(rng.uniform(17, 23), 3))

        blinks = np.zeros(len(time))
        for onset in rng.uniform(0, self.seconds, rng.poisson(self.seconds / 6)):
            blinks += np.exp(-0.5 * ((time - onset) / 0.07) ** 2)
        data += source(0, 1.15, 0.4, size(80) * blinks)
        if self.sfreq > 2 * LINE_FREQ:
            hum = np.sin(2 * np.pi * (LINE_FREQ * time + rng.random()))
            data += np.outer([size(2) for _ in POSITIONS], hum)
        data += rng.normal(size=data.shape)
        events: tuple[tuple[float, str], ...] = ()
        if self.events:
            events = _oddball(rng, self.seconds, self.sfreq)
            targets = [event for event in events if event[1] == "target"]
            data += source(0, 0.1, 0.5, size(-4) * _responses(time, events, 0.1, 0.025))
            p3 = _responses(time, targets, rng.normal(0.42, 0.03), 0.1)
            data += source(0, -0.45, 0.6, size(16, -shift) * p3)
        return eegplat.Recording(data, self.sfreq, tuple(POSITIONS), line_freq=LINE_FREQ, events=events)


def _oddball(rng: np.random.Generator, seconds: float, sfreq: float) -> tuple[tuple[float, str], ...]:
    """A stimulus about every second, on a sample. One in each five is a target."""
    beats = np.arange(1, int(seconds) - 1)
    onsets = np.round((beats + rng.uniform(-0.1, 0.1, len(beats))) * sfreq) / sfreq
    rare = rng.integers(5, size=len(onsets) // 5 + 1)
    return tuple(
        (onset, "target" if at % 5 == rare[at // 5] else "standard")
        for at, onset in enumerate(onsets.tolist())
    )


def _responses(
    time: np.ndarray, events: Sequence[tuple[float, str]], latency: float, width: float
) -> np.ndarray:
    """A Gaussian wave of height 1 after each event."""
    signal = np.zeros(len(time))
    for onset, _ in events:
        near = slice(*np.searchsorted(time, onset + latency + np.array([-5, 5]) * width))
        signal[near] += np.exp(-0.5 * ((time[near] - onset - latency) / width) ** 2)
    return signal
