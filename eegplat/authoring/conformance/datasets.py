"""The checks of a data set, on its own files."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from eegplat.authoring.conformance.verdicts import Checks, expect
from eegplat.cohorts.checks import listing_problems, subjects_by_class
from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import listed
from eegplat.extraction.summary import signal_digest
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.recordings.channels import channel_name
from eegplat.recordings.reading.units import channel_spreads
from eegplat.recordings.signals import Recording

#: So many recordings are read, spread over the listing. `inspect` reads them all.
SAMPLE = 5
#: The SD of a second of EEG, in microvolts. Volts, millivolts and nanovolts all fall outside.
PLAUSIBLE = (0.5, 1000.0)


def dataset_checks(plugin: Dataset) -> Checks:
    trial = _Trial(plugin)
    listing = {
        "listing": trial.listing,
        "unique ids": trial.unique_ids,
        "labels": trial.labels,
        "stable listing": trial.stable_listing,
    }
    if isinstance(plugin, TableDataset):
        return listing | {"table": lambda: _check_table(plugin, trial.cohort)}
    return listing | {
        "channels": trial.channels,
        "plausible units": trial.plausible_units,
        "repeatable": trial.repeatable,
    }


@dataclass(frozen=True)
class _Trial:
    plugin: Dataset

    @cached_property
    def cohort(self) -> Cohort:
        return self.plugin.cohort()

    @cached_property
    def sample(self) -> list[tuple[Entry, Recording]]:
        entries = self.cohort.entries
        chosen = [entries[n] for n in np.unique(np.linspace(0, len(entries) - 1, SAMPLE).astype(int))]
        loaded = [(entry, self.plugin.load(entry)) for entry in chosen]
        expect(all(isinstance(found, Recording) for _, found in loaded), "load must return a Recording.")
        return loaded

    def listing(self) -> None:
        cohort = self.cohort
        expect(isinstance(cohort, Cohort), f"cohort must return a Cohort: got {type(cohort).__name__}.")
        expect(not cohort.problems, " ".join(cohort.problems[:3]))
        expect(len(cohort.entries), "It lists no recording.")
        for entry in cohort.entries:
            ids = entry.subject, entry.recording
            expect(all(isinstance(text, str) and text for text in ids), f"Ids must be text: got {ids}.")
            for file in entry.files:
                expect(isinstance(file, Path) and file.exists(), f"{file!r} must be the Path of a file.")

    def unique_ids(self) -> None:
        counts = Counter(entry.recording for entry in self.cohort.entries)
        repeated = [name for name, count in counts.items() if count > 1]
        expect(not repeated, f"Several recordings have the id {listed(repeated, 3)}.")

    def labels(self) -> None:
        odd = [entry.label for entry in self.cohort.entries if not isinstance(entry.label, str | None)]
        expect(not odd, f"A label must be text or None: got {listed(map(repr, odd), 1)}.")
        distinct = [replace(entry, recording=str(n)) for n, entry in enumerate(self.cohort.entries)]
        problems = list(listing_problems(replace(self.cohort, entries=distinct)))
        expect(not problems, " ".join(problems))
        classes, positive = subjects_by_class(self.cohort), self.cohort.positive
        expect(
            positive is None or len(classes) < 2 or positive in classes,
            f"The positive class '{positive}' is none of {listed(classes)}.",
        )

    def stable_listing(self) -> None:
        # By their text, since a covariate that is NaN would not equal itself.
        first, again = (
            list(map(repr, found.entries)) for found in (self.cohort, replace(self.plugin).cohort())
        )
        expect(sorted(first) == sorted(again), "A second listing has other entries.")
        expect(first == again, "A second listing has another order. Sort the files.")

    def channels(self) -> None:
        for entry, recording in self.sample:
            names = recording.channels
            expect(len(set(names)) == len(names), f"{entry.recording} has two channels of one name.")
            odd = [f"{name} for {channel_name(name)}" for name in names if channel_name(name) != name]
            expect(
                not odd, f"{entry.recording} has {listed(odd, 3)}. Pass names through eegplat.channel_name."
            )

    def plausible_units(self) -> None:
        spreads = [_spread(recording) for _, recording in self.sample if recording.calibrated]
        # One dead or saturated recording is the cohort's fault, and not the plugin's.
        typical = float(np.median(spreads)) if spreads else None
        expect(
            typical is None or PLAUSIBLE[0] <= typical <= PLAUSIBLE[1],
            f"The signals vary by {typical or 0:.3g} within a second, and EEG by 5 to 100 microvolts. "
            "Convert them to microvolts, or pass calibrated=False.",
        )

    def repeatable(self) -> None:
        for entry, recording in reversed(self.sample):
            is_same = signal_digest(self.plugin.load(entry)) == signal_digest(recording)
            expect(is_same, f"A second load of {entry.recording} gives another signal.")


def _check_table(plugin: TableDataset, cohort: Cohort) -> None:
    table = plugin.table()
    expect(len(table.columns) and table.columns.is_unique, "The table needs columns with distinct names.")
    expect(not np.isinf(table.to_numpy(float)).any(), "The table holds infinite values. Give NaN instead.")
    absent = [entry.recording for entry in cohort.entries if entry.recording not in table.index]
    expect(not absent, f"The table's index lacks the recording {listed(absent, 3)}.")
    expect(table.equals(replace(plugin).table()), "A second reading gives another table.")


def _spread(recording: Recording) -> float:
    """The median live channel's SD."""
    live = [spread for spread in channel_spreads(recording.data, recording.sfreq) if spread > 0]
    return float(np.median(live)) if live else 0.0
