"""The simulated signals and rows that plugins are tried on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.evaluation.rows import Rows, SignalBlock, recording_rows
from eegplat.evaluation.targets import Classes, Continuous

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
#: Begins each id, so that one can be found in a saved model.
SUBJECT_PREFIX = "volunteer"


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


def feature_rows(classes: int, seed: int = 0, covariates: Sequence[str] = ()) -> Rows:
    """Classes that lie well apart in some of the columns, with a few windows for each subject.

    The subjects come from two cohorts, and have an age, a sex and a site. Any further `covariates` are 1, 2
    or 3, which serves as a number and as a category.
    """
    rng = np.random.default_rng(seed)
    subjects = classes * SUBJECTS_PER_CLASS
    entries = [_entry(number, classes, seed, covariates) for number in range(subjects)]
    cohorts = ["ab"[2 * number // subjects] for number in range(subjects)]
    rows = recording_rows(Cohort(entries), Classes(), cohorts=cohorts)
    rows = rows.take(np.repeat(np.arange(subjects), WINDOWS_PER_SUBJECT))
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


def with_numeric_target(rows: Rows) -> Rows:
    """The rows with a target that is about 100 in the first class, 120 in the second, and so on."""
    return replace(rows, target=Continuous("score"), outcome=100.0 + 20 * rows.outcome + rows.subject % 5 - 2)


def _entry(number: int, classes: int, seed: int, covariates: Sequence[str]) -> Entry:
    name, place = f"{SUBJECT_PREFIX}{seed}{number:02}", number // classes
    own: dict[str, float | str] = {
        covariate: 1.0 + place % 3 for covariate in covariates if covariate != "cohort"
    }
    own |= {
        "age": 20.0 + 17 * number % 40,
        "sex": "FM"[place % 2],
        "site": ("north", "south")[place // 3 % 2],
    }
    return Entry(name, name, str(number % classes), covariates=own)
