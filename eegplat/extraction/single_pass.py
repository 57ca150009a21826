"""Checking a run's recordings and extracting their features in one reading of each file.

Features depend on the format of the whole run, which is certain only when every recording has been read. So
it is first forecast, by applying the usual checks to the files' headers. If the forecast shows no problem,
each recording that fits it is extracted into the cache while it is in memory for its checks. A wrong forecast
costs time and changes no result, since the cache is keyed by the format.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.extract import Job, jobs_of
from eegplat.extraction.extractor import Extractor, task_of
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.signal_checks import (
    CheckedCohort,
    check_signals,
    in_common_format,
    judged,
    present_entries,
)
from eegplat.extraction.summary import Found, RecordingSummary, Summariser, summary_of_header
from eegplat.extraction.table_limit import TableLimit, TableTooLargeError
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import collecting
from eegplat.messages.problems import as_problem
from eegplat.parallel import Workers, one_thread
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Step


def check_and_extract(
    datasets: Mapping[str, Step[Dataset]],
    listings: Mapping[str, Cohort],
    chain: Chain,
    cache: Cache,
    workers: Workers,
    skip_unreadable: bool,
    max_gb: float,
) -> dict[str, CheckedCohort]:
    """Each cohort as `check_signals` finds it, with the features of newly read recordings in the cache.

    A table that would exceed `max_gb` is refused here. The cohorts' own problems are left to the caller.
    """
    if any(isinstance(step.plugin, TableDataset) for step in datasets.values()):
        return {
            group: check_signals(datasets[group], listing, chain, cache, workers, skip_unreadable)
            for group, listing in listings.items()
        }
    passes = {
        g: _Pass(datasets[g], listing, chain, cache, skip_unreadable) for g, listing in listings.items()
    }
    forecast: Mapping[str, CheckedCohort] = {}
    if any(len(own.known) < len(own.entries) for own in passes.values()):
        with collecting(), one_thread():
            forecast = _matched({group: own.forecast() for group, own in passes.items()}, chain)
    limit = TableLimit(np.full(sum(len(own.entries) for own in passes.values()), np.inf), max_gb)
    parts = {}
    for group, own in passes.items():
        parts[group] = own.checked(forecast.get(group), limit, workers)
        forecast = {} if parts[group].cohort.problems else forecast
    if ready := _matched(parts, chain):
        longest = max(jobs_of(list(ready.values()), chain, cache, max_gb), key=lambda job: job[1].seconds)
        if not all(map(cache.has, longest[1].keys)):
            workers.map(_check_size, [longest], "Extracting features")
    return parts


class _Pass:
    """The reading of one cohort."""

    def __init__(
        self, dataset: Step[Dataset], listing: Cohort, chain: Chain, cache: Cache, skip: bool
    ) -> None:
        self.chain, self.entries = chain, present_entries(listing)
        self.summariser = Summariser.of(dataset, listing, cache, chain.rebuilt_channels)
        self.known = self.summariser.known(self.entries)
        self.judged = partial(judged, dataset, listing, chain=chain, skip_unreadable=skip)
        self.held: list[tuple[Entry, RecordingSummary, Recording]] = []

    def forecast(self) -> CheckedCohort:
        """The cohort as cached summaries and headers show it. Failing both, it reads one recording."""
        found, waiting = dict(self.known), self.entries[len(self.known) :]
        for entry in waiting:
            if header := self._header(entry):
                found[entry.recording] = header
        for entry in waiting:
            if any(isinstance(own, RecordingSummary) for own in found.values()):
                break
            found[entry.recording] = self.summariser.read(entry, lambda *visit: self.held.append(visit))
            self.known[entry.recording] = found[entry.recording]
        return self.judged(found)

    def checked(self, forecast: CheckedCohort | None, limit: TableLimit, workers: Workers) -> CheckedCohort:
        ahead = None
        if forecast and forecast.format:
            dataset, cache = self.summariser.dataset, self.summariser.cache
            extractor = Extractor(dataset, forecast.format, self.chain, cache, limit)
            ahead = _Ahead(extractor, set(map(_layout, forecast.summaries.values())))
            while self.held:
                with one_thread():
                    ahead(*self.held.pop())
        return self.judged(self.summariser.summaries(self.entries, self.known, workers, ahead))

    def _header(self, entry: Entry) -> Found | None:
        try:
            header = self.summariser.dataset.header(entry)
        except (UserError, OSError) as error:
            return as_problem(error)
        return None if header is None else summary_of_header(header, self.chain.window.events)


@dataclass(eq=False)
class _Ahead:
    """Extracts the recordings that it is shown, until one belies the forecast or fails."""

    extractor: Extractor
    expected: set[Hashable]
    stopped: bool = field(default=False, init=False)

    def __call__(self, entry: Entry, summary: RecordingSummary, loaded: Recording) -> None:
        self.stopped |= _layout(summary) not in self.expected
        common, chain = self.extractor.format, self.extractor.chain
        if self.stopped or summary.longest < chain.window.seconds * summary.sfreq - 1:
            return
        try:
            self.extractor.compute(False, task_of(entry, summary, common, chain), loaded)
        except Exception:  # the cohort's problems come first, and extraction then meets this one again
            self.stopped = True


def _layout(summary: RecordingSummary) -> Hashable:
    return tuple(summary.channels), summary.sfreq, summary.calibrated, summary.line_freq, summary.montage


def _matched(parts: Mapping[str, CheckedCohort], chain: Chain) -> Mapping[str, CheckedCohort]:
    """The cohorts in their common format, or nothing if the run will be refused."""
    if all(part.format and part.cohort.entries and not part.cohort.problems for part in parts.values()):
        with suppress(UserError), collecting():
            return dict(zip(parts, in_common_format(parts, chain), strict=True))
    return {}


def _check_size(job: Job) -> None:
    """Extract one recording, for the size of the table that it shows. Any other fault belongs to the run."""
    try:
        job[0].compute(False, job[1])
    except TableTooLargeError:
        raise
    except Exception:
        return
