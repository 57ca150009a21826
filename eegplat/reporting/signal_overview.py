"""A cohort's recordings side by side, and which of them are typical or stand out."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.extraction.summary import FREQUENCIES, RecordingSummary
from eegplat.reporting.wording import quantity

NO_LABEL = "(no label)"
#: A recording stands out beyond these: a ratio of amplitudes, a share of its time, and a ratio of powers.
ODD_RATIO, ODD_LOSS, ODD_SHAPE = 3.0, 0.1, 4.0


@dataclass(frozen=True)
class Example:
    """A recording worth a look: its row among the signals, why, and the channel at fault, if one is."""

    row: int
    reason: str
    channel: str | None = None


@dataclass(frozen=True, eq=False)
class SignalOverview:
    """One row a recording, class by class.

    amplitudes, lost  (recordings, channels), NaN where a recording lacks the channel. `lost` is a share.
    seconds           The whole length of each recording.
    spectra           (recordings, frequencies), as log10.
    """

    entries: Sequence[Entry]
    channels: Sequence[str]
    amplitudes: np.ndarray
    lost: np.ndarray
    seconds: np.ndarray
    spectra: np.ndarray
    unit: str

    @classmethod
    def of(cls, entries: Sequence[Entry], summaries: Mapping[str, RecordingSummary]) -> "SignalOverview":
        read = sorted((e for e in entries if e.recording in summaries), key=lambda e: e.label or NO_LABEL)
        found = [summaries[entry.recording] for entry in read]
        columns: dict[str, int] = {}
        places = [[columns.setdefault(name, len(columns)) for name in summary.channels] for summary in found]
        amplitudes, lost = np.full((2, len(read), len(columns)), np.nan)
        for row, (summary, place) in enumerate(zip(found, places, strict=True)):
            amplitudes[row, place], lost[row, place] = summary.amplitudes, summary.lost
        return cls(
            entries=read,
            channels=list(columns),
            amplitudes=amplitudes,
            lost=lost,
            seconds=np.array([summary.duration for summary in found]),
            spectra=np.array([summary.spectrum for summary in found]),
            unit="\N{MICRO SIGN}V" if all(summary.calibrated for summary in found) else "units",
        )

    @property
    def classes(self) -> dict[str, np.ndarray]:
        """Each class's rows."""
        labels = np.array([entry.label or NO_LABEL for entry in self.entries])
        return {str(label): np.flatnonzero(labels == label) for label in dict.fromkeys(labels)}

    def subject_spectra(self, rows: np.ndarray) -> np.ndarray:
        """The mean spectrum of each subject among these rows, so that many recordings count no more."""
        subjects = np.array([self.entries[row].subject for row in rows])
        with allowing_gaps():
            return np.array(
                [np.nanmean(self.spectra[rows[subjects == s]], axis=0) for s in np.unique(subjects)]
            )

    def typical(self) -> list[Example]:
        """For each class, the recording that is nearest to the class's median spectrum and loses little."""
        examples = []
        for label, rows in self.classes.items():
            with allowing_gaps():
                spectra = self.spectra[rows]
                distance = np.nanmean(abs(spectra - np.nanmedian(spectra, axis=0)), axis=1)
                distance += np.nanmax(self.lost[rows], axis=1)
            reason = "typical" if label == NO_LABEL else f"typical of {label}"
            examples.append(Example(int(rows[np.argmin(np.nan_to_num(distance, nan=np.inf))]), reason))
        return examples

    def outlying(self) -> list[Example]:
        """The recordings that stand out, each once. The worst of each kind come first."""
        with allowing_gaps():
            kinds = [self._odd_amplitudes(), self._losses(), self._odd_channels(), self._odd_spectra()]
        ranked = sorted((rank, kind) for kind, examples in enumerate(kinds) for rank in range(len(examples)))
        first: dict[int, Example] = {}
        for rank, kind in ranked:
            first.setdefault(kinds[kind][rank].row, kinds[kind][rank])
        return list(first.values())

    def farthest(self) -> list[Example]:
        """The recording whose spectrum is least like the cohort's, even if it does not stand out."""
        with allowing_gaps():
            distance = np.nanmean(abs(self.spectra - np.nanmedian(self.spectra, axis=0)), axis=1)
        return [Example(row, "the least typical spectrum") for row in _beyond(distance, 0)[:1]]

    def _odd_amplitudes(self) -> list[Example]:
        each = np.nanmedian(self.amplitudes, axis=1)
        ratios = each / np.nanmedian(each)
        return [
            Example(
                row, f"amplitude {ratios[row]:.3g} times the cohort's ({self._size(each[row], ratios[row])})"
            )
            for row in _beyond(abs(np.log(ratios)), np.log(ODD_RATIO))
        ]

    def _odd_channels(self) -> list[Example]:
        """Against both its recording and that channel elsewhere, since frontal channels are always larger."""
        own = self.amplitudes / np.nanmedian(self.amplitudes, axis=1, keepdims=True)
        ratios = own / np.nanmedian(own, axis=0)
        distance = np.nan_to_num(abs(np.log(ratios)))
        examples = []
        for row in _beyond(distance.max(axis=1), np.log(ODD_RATIO)):
            name = self.channels[column := int(distance[row].argmax())]
            sizes = self._size(self.amplitudes[row, column], ratio := ratios[row, column])
            reason = f"{name} at {ratio:.3g} times its usual size for a recording of this level ({sizes})"
            examples.append(Example(row, reason, name))
        return examples

    def _losses(self) -> list[Example]:
        examples = []
        for row in _beyond(np.nanmax(self.lost, axis=1), ODD_LOSS):
            lost = self.lost[row]
            name = self.channels[column := int(np.nanargmax(lost))]
            where = "every channel" if np.nanmin(lost) == lost[column] else name
            seconds = f"{round(lost[column] * self.seconds[row], 1):g} s of {round(self.seconds[row], 1):g} s"
            examples.append(Example(row, f"{where} lost {lost[column]:.0%} of its time ({seconds})", name))
        return examples

    def _size(self, amplitude: float, ratio: float) -> str:
        """An amplitude as the map shows it, beside the one that it was divided by."""
        expected = f" against {quantity(amplitude / ratio)}" if ratio else ""
        return f"{quantity(amplitude)} {self.unit}{expected}"

    def _odd_spectra(self) -> list[Example]:
        """In shape alone, and below the mains: the amplitude has its own test."""
        spectra = self.spectra[:, (FREQUENCIES >= 1) & (FREQUENCIES <= 45)]
        spread = 10 ** np.nanstd(spectra - np.nanmedian(spectra, axis=0), axis=1)
        return [Example(row, "a spectrum of another shape") for row in _beyond(spread, ODD_SHAPE)]


def _beyond(values: np.ndarray, limit: float) -> list[int]:
    """The rows above the limit, the highest first."""
    return [int(row) for row in np.argsort(-values, kind="stable") if values[row] > limit]


@contextmanager
def allowing_gaps() -> Iterator[None]:
    """A mean of nothing but NaN is NaN, and NumPy need not warn of it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield
