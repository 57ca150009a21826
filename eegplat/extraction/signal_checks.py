"""Reading a cohort's signals once to check them, and bringing several cohorts to one format."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.common_format import announce_changes, matched, mismatches
from eegplat.extraction.duplicates import Mark, find_duplicates
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.plugin_needs import with_needs_checked
from eegplat.extraction.signal_problems import judge_signals, unfetched
from eegplat.extraction.summary import Found, RecordingSummary, Summariser
from eegplat.extraction.windows import Windowing
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.problems import Problem, refuse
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
    """Read each recording of one data set once, to find all that is wrong with its signals."""
    if isinstance(dataset.plugin, TableDataset):
        return _inspect_table(dataset, dataset.plugin, cohort)
    summariser, present = (
        Summariser.of(dataset, cohort, cache, chain.rebuilt_channels),
        present_entries(cohort),
    )
    found = summariser.summaries(present, summariser.known(present), workers)
    return judged(dataset, cohort, found, chain, skip_unreadable)


def present_entries(cohort: Cohort) -> list[Entry]:
    """The recordings whose files are more than links."""
    absent = unfetched(cohort)
    return [entry for entry in cohort.entries if entry.recording not in absent]


def judged(
    dataset: Step[Dataset], listing: Cohort, found: Mapping[str, Found], chain: Chain, skip_unreadable: bool
) -> CheckedCohort:
    """The cohort as the summaries of its recordings show it."""
    cohort, common = judge_signals(listing, found, chain, skip_unreadable)
    summaries = {name: summary for name, summary in found.items() if isinstance(summary, RecordingSummary)}
    if common:
        montage = summaries[cohort.entries[0].recording].montage
        common = replace(common, any_scale=chain.removes_scale, montage=montage)
    cohort = with_needs_checked(cohort, summaries, common, chain)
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


def in_common_format(
    parts: Mapping[str, CheckedCohort], chain: Chain | None = None, problems: Iterable[str] = ()
) -> list[CheckedCohort]:
    """Bring cohorts to one format, or refuse at once all that cannot be matched.

    Args:
        parts: Each cohort, by what precedes its options, such as `cohorts.msu`.
        chain: The run's steps, which may remove a difference.
        problems: Other faults of the pool, to be reported in the same refusal.
    """
    chain = chain or Chain((), Windowing(), ())
    formats = {group: part.format for group, part in parts.items() if part.format}
    if len(parts) == 1 or len(formats) < len(parts):
        refuse([*_table_mismatches(parts), *problems])
        return list(parts.values())
    allowed = any(part.cohort.common_channels for part in parts.values())
    refuse([*mismatches(formats, chain, allowed), *problems])
    common = matched(formats, chain)
    announce_changes(formats, next(iter(common.values())))
    return [replace(part, format=common[group]) for group, part in parts.items()]


def _table_mismatches(parts: Mapping[str, CheckedCohort]) -> Iterator[Problem]:
    tables = {group: part.columns for group, part in parts.items() if not part.format}
    if 0 < len(tables) < len(parts):
        yield Problem(
            f"{listed(parts)} must all be recordings, or all be feature tables. "
            f"`eegplat features` makes a table of recordings, to go with {listed(tables)}.",
            code="tables_and_recordings",
            fields={"tables": list(tables)},
        )
    elif len(tables) > 1 and not set.intersection(*map(set, tables.values())):
        each = ", and ".join(f"{group} has {listed(columns, 3)}" for group, columns in tables.items())
        yield Problem(
            f"The cohorts share no feature: {each}.",
            code="cohorts_share_no_feature",
            fields={"cohorts": list(tables)},
        )
