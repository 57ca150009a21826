"""Reading a cohort's signals once to check them, and bringing several cohorts to one format."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eegplat.cohorts.cohort import Cohort
from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.duplicates import Mark, find_duplicates
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.signal_problems import judge_signals, unfetched
from eegplat.extraction.summary import RecordingSummary, summarise_recordings
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import notice
from eegplat.parallel import Workers
from eegplat.registry.discovery import Step
from eegplat.registry.sources import digest


@dataclass(frozen=True)
class CheckedCohort:
    """`cohort` lists the usable recordings alone, with every exclusion and problem found.

    `digest` covers the signals, subjects and labels. `marks` tell copies of a recording.
    A ready feature table has no `summaries` and no `format`, but the `columns` that are its features.
    """

    dataset: Step[Dataset]
    cohort: Cohort
    digest: str
    marks: Mapping[str, Mark]
    summaries: Mapping[str, RecordingSummary] = field(default_factory=dict)
    format: SignalFormat | None = None
    columns: Sequence[str] = ()

    @cached_property
    def duplicates(self) -> list[tuple[str, str]]:
        return find_duplicates(self.marks)


def check_signals(
    dataset: Step[Dataset],
    cohort: Cohort,
    chain: Chain,
    cache: Cache,
    workers: Workers,
    skip_unreadable: bool,
) -> CheckedCohort:
    if isinstance(dataset.plugin, TableDataset):
        return _inspect_table(dataset, dataset.plugin, cohort)
    listing, absent = cohort, unfetched(cohort)
    present = [entry for entry in cohort.entries if entry.recording not in absent]
    found = summarise_recordings(dataset, replace(cohort, entries=present), cache, workers)
    cohort, common = judge_signals(cohort, found, chain, skip_unreadable)
    summaries = {name: summary for name, summary in found.items() if isinstance(summary, RecordingSummary)}
    content = _content_digest(listing, {name: summary.digest for name, summary in summaries.items()})
    usable = {entry.recording: summaries[entry.recording] for entry in cohort.entries}
    marks = {name: (summary.digest, summary.sketch) for name, summary in usable.items()}
    return CheckedCohort(dataset, cohort, content, marks, summaries, common)


def _inspect_table(dataset: Step[Dataset], plugin: TableDataset, cohort: Cohort) -> CheckedCohort:
    table = plugin.table()
    everything = table.groupby(level=0, sort=False).indices
    rows = {e.recording: everything[e.recording] for e in cohort.entries if e.recording in everything}
    values = table[sorted(table.columns)].to_numpy(float)
    digests = {str(name): hashlib.sha256(values[at].tobytes()).hexdigest() for name, at in rows.items()}
    # A few coarse numbers can agree by chance.
    marks = {
        str(name): (digests[str(name)], None) for name, at in rows.items() if len(np.unique(values[at])) >= 8
    }
    return CheckedCohort(
        dataset,
        cohort,
        digest(_content_digest(cohort, digests), sorted(table.columns)),
        marks,
        columns=list(map(str, table.columns)),
    )


def _content_digest(cohort: Cohort, digests: Mapping[str, str]) -> str:
    entries = [entry for entry in cohort.entries if entry.recording in digests]
    return digest(sorted((e.subject, e.recording, e.label or "", digests[e.recording]) for e in entries))


def in_common_format(parts: Mapping[str, CheckedCohort]) -> list[CheckedCohort]:
    """Bring named cohorts to one format: the channels that they share, at the first cohort's rate."""
    formats = {name: part.format for name, part in parts.items() if part.format}
    if not formats or len(parts) == 1:
        return list(parts.values())
    if len(formats) < len(parts):
        raise UserError(f"{' and '.join(parts)} must both be recordings, or both be feature tables.")
    first, *others = formats.values()
    for other in others:
        first.check_calibration(other.calibrated)
    shared = tuple(name for name in first.channels if all(name in other.channels for other in others))
    if not shared:
        each = ", and ".join(f"{name} has {listed(own.channels)}" for name, own in formats.items())
        raise UserError(f"The cohorts share no channel: {each}.")
    if dropped := sorted({name for own in formats.values() for name in own.channels} - set(shared)):
        text = f"Only the {len(shared)} channels that the cohorts share are used, not {listed(dropped, 32)}"
        notice(text, code="channels_of_all_cohorts")
    return [
        replace(parts[name], format=replace(first, channels=shared, line_freq=own.line_freq))
        for name, own in formats.items()
    ]
