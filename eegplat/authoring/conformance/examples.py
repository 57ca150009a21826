"""The simulated signals and rows that plugins are tried on."""

from dataclasses import replace

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.evaluation.rows import Rows, SignalBlock, recording_rows
from eegplat.evaluation.targets import Classes

CHANNELS = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz",
    "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip
#: The channel that the checks spoil: one that options seldom name.
SPOILT = "F7"
SFREQ = 256.0
#: The windows that learners are tried on are those of a run with the defaults.
WINDOW_SFREQ = 128.0
LINE_FREQ = 50.0
SUBJECTS_PER_CLASS = 10
WINDOWS_PER_SUBJECT = 4


def signals(samples: int, seed: int = 0, sfreq: float = SFREQ) -> np.ndarray:
    """(channels, samples) in microvolts: mixed sources, each a 1/f background with an alpha peak."""
    rng = np.random.default_rng(seed)
    length = max(samples, round(sfreq))
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    amplitudes = np.maximum(freqs, 1) ** -0.7 + np.exp(-0.5 * ((freqs - 10) / 0.7) ** 2)
    sources = np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.random((len(CHANNELS), len(freqs)))), length)
    # Uneven loudness makes the sources non-Gaussian, as ICA needs.
    cycles = np.arange(length) / sfreq / rng.uniform(2, 6, (len(CHANNELS), 1))
    sources *= 1 + 0.6 * np.sin(2 * np.pi * (cycles + rng.random((len(CHANNELS), 1))))
    mixed = (np.eye(len(CHANNELS)) + rng.normal(0, 0.1, (len(CHANNELS),) * 2)) @ sources
    return 15 * (mixed / mixed.std())[:, :samples]


def feature_rows(classes: int, seed: int = 0) -> Rows:
    """Classes that lie well apart in some of the columns, with a few windows for each subject."""
    rng = np.random.default_rng(seed)
    subjects = classes * SUBJECTS_PER_CLASS
    entries = [Entry(f"s{n:02}", f"s{n:02}", str(n % classes)) for n in range(subjects)]
    rows = recording_rows(Cohort(entries), Classes()).take(
        np.repeat(np.arange(subjects), WINDOWS_PER_SUBJECT)
    )
    columns = [
        f"spectrum/{place}/{band}" for place in ("F3", "F4", "Cz", "O1") for band in ("theta", "alpha")
    ]
    values = rng.normal(size=(len(rows), len(columns)))
    values += rng.normal(0, 0.5, (subjects, len(columns)))[rows.subject]
    values[np.arange(len(values)), 2 * rows.outcome + 1] += 4
    return rows.with_features(values, columns)


def window_rows(classes: int, seed: int = 0) -> Rows:
    """The subjects of `feature_rows` as windows of 4 s. Each class has its own rhythm, in its own channel."""
    rows, samples = feature_rows(classes), round(4 * WINDOW_SFREQ)
    count, rng = len(rows), np.random.default_rng(seed)
    values = signals(count * samples, seed, WINDOW_SFREQ).reshape(-1, count, samples).swapaxes(0, 1)
    cycles = (6 + 10 * rows.outcome[:, None]) * np.arange(samples) / WINDOW_SFREQ + rng.random((count, 1))
    values[np.arange(count), 3 + 5 * rows.outcome] += 80 * np.sin(2 * np.pi * cycles)
    signal = SignalBlock(np.ascontiguousarray(values, np.float32), CHANNELS, sfreq=WINDOW_SFREQ)
    return replace(rows, blocks={"signal": signal})
