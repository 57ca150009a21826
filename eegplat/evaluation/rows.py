"""A feature table, or a stack of windows, with the label, subject and recording of each row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.mapped import MappedWindows

#: Means are taken over about this many numbers at a time, so that a large table is never copied whole.
BLOCK_VALUES = 500_000
_PER_ROW = ("label", "subject", "person", "recording", "block", "site")


@dataclass(frozen=True, eq=False)
class Rows:
    """One row a window. Every array but `values` holds a code for each row.

    values      Features as (rows, columns). For a learner on windows, `MappedWindows` of (rows, channels,
                samples) at the rate `sfreq`; `columns` then names the channels.
    recording   The place of the row's entry in the cohort.
    person      What splits keep whole: the subject, merged with any other who has a copy of her recording.
    block       Recordings that got their label together.
    site        What `leave_one_site_out` holds out. Across two cohorts, 0 for training and 1 for the test.
    covariates  How many of the last columns are covariates to regress out, and not features.
    site_names  The name of each code in `site`.
    """

    values: Any
    columns: Sequence[str]
    classes: Sequence[str]
    positive: int
    labels_vary: bool
    label: np.ndarray
    subject: np.ndarray
    person: np.ndarray
    recording: np.ndarray
    block: np.ndarray
    site: np.ndarray
    covariates: int = 0
    sfreq: float | None = None
    site_names: Sequence[str] = ()

    @property
    def are_windows(self) -> bool:
        """Whether the rows hold signal, and not features."""
        return self.sfreq is not None

    @property
    def vote(self) -> np.ndarray:
        """Each row's voter: its subject, or its recording where labels vary."""
        return self.recording if self.labels_vary else self.subject

    @property
    def features(self) -> "Rows":
        """Without the covariates."""
        if not self.covariates:
            return self
        width = len(self.columns) - self.covariates
        return replace(self, values=self.values[:, :width], columns=self.columns[:width], covariates=0)

    def take(self, which: np.ndarray) -> "Rows":
        """The rows of a mask or of an array of places. Features are copied; windows stay on disk."""
        values = self.values.subset(which) if isinstance(self.values, MappedWindows) else self.values[which]
        return replace(self, values=values, **{name: getattr(self, name)[which] for name in _PER_ROW})

    def without_values(self) -> "Rows":
        """For work on labels and subjects alone: `take` then copies no feature."""
        return replace(self, values=np.empty((len(self.label), 0)), columns=(), covariates=0, sfreq=None)

    def weights(self) -> np.ndarray:
        """Equal classes, and equal subjects within a class. The mean is 1."""
        cells, cell, sizes = np.unique(
            self.subject * len(self.classes) + self.label, return_inverse=True, return_counts=True
        )
        subjects = np.bincount(cells % len(self.classes))
        weights = 1 / (sizes[cell] * subjects[self.label])
        return weights / weights.mean()


def recording_rows(
    cohort: Cohort, duplicates: Iterable[tuple[str, str]] = (), sites: Sequence[object] = ()
) -> Rows:
    """One row a recording, with no columns yet."""
    entries = cohort.entries
    classes = sorted({str(entry.label) for entry in entries})
    subject = codes(entry.subject for entry in entries)
    person = subject.copy()
    place = {entry.recording: index for index, entry in enumerate(entries)}
    for first, second in duplicates:
        if first in place and second in place:
            person[person == person[place[second]]] = person[place[first]]
    return Rows(
        values=np.empty((len(entries), 0)),
        columns=(),
        classes=classes,
        positive=classes.index(cohort.positive) if cohort.positive in classes else len(classes) - 1,
        labels_vary=cohort.labels_vary,
        label=codes(entry.label for entry in entries),
        subject=subject,
        person=person,
        recording=np.arange(len(entries)),
        block=codes(_block(entry) for entry in entries),
        site=codes(sites) if sites else np.zeros(len(entries), int),
        site_names=sorted({str(site) for site in sites}),
    )


def codes(values: Iterable[object]) -> np.ndarray:
    """0, 1, ... in the order of the values as text."""
    texts = [str(value) for value in values]
    code = {text: index for index, text in enumerate(sorted(set(texts)))}
    return np.array([code[text] for text in texts], int)


def group_means(group: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each group, and the group's mean of each column over the values that are not NaN."""
    order = np.argsort(group, kind="stable")
    starts = np.unique(group[order], return_index=True)[1]
    means = np.empty((len(starts), values.shape[1]))
    bounds = np.append(starts, len(order))
    step = max(1, BLOCK_VALUES * len(starts) // max(1, values.size))
    for first in range(0, len(starts), step):
        edges = bounds[first : first + step + 1]
        block, offsets = values[order[edges[0] : edges[-1]]], edges[:-1] - edges[0]
        counts = np.diff(edges)[:, None]
        if (missing := np.isnan(block)).any():
            block[missing] = 0.0
            counts = counts - np.add.reduceat(missing, offsets, dtype=int)
        with np.errstate(invalid="ignore"):
            means[first : first + step] = np.add.reduceat(block, offsets, dtype=float) / counts
    return order[starts], means


def _block(entry: Entry) -> tuple[str | None, ...]:
    return entry.subject, entry.label, entry.block or entry.recording
