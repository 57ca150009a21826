"""A feature table as learning sees it: numbers, and whose each row is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegplat.recordings.cohort import Cohort, Entry

_PER_ROW = ("values", "label", "subject", "person", "recording", "block", "site")


@dataclass(frozen=True, eq=False)
class Rows:
    """One row a window. Every array but `values` holds a code for each row.

    recording   The place of the row's entry in the cohort.
    person      What splits keep whole: the subject, merged with any other who has a copy of her recording.
    block       Recordings that got their label together.
    site        What `leave_one_site_out` holds out. Across two cohorts, 0 for training and 1 for the test.
    covariates  How many of the last columns are covariates to regress out, and not features.
    """

    values: np.ndarray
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

    @property
    def vote(self) -> np.ndarray:
        """Each row's voter: its subject, or its recording where labels vary."""
        return self.recording if self.labels_vary else self.subject

    @property
    def features(self) -> "Rows":
        """Without the covariates."""
        width = len(self.columns) - self.covariates
        return replace(self, values=self.values[:, :width], columns=self.columns[:width], covariates=0)

    def take(self, which: np.ndarray) -> "Rows":
        return replace(self, **{name: getattr(self, name)[which] for name in _PER_ROW})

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
    known = ~np.isnan(values[order])
    sums = np.add.reduceat(np.where(known, values[order], 0.0), starts)
    with np.errstate(invalid="ignore"):
        return order[starts], sums / np.add.reduceat(known, starts, dtype=int)


def _block(entry: Entry) -> tuple[str | None, ...]:
    return entry.subject, entry.label, entry.block or entry.recording
