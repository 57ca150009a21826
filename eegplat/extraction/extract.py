"""Extracting the features or windows of whole cohorts, and gathering them into one table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.extractor import Extractor, Task, task_of
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.extraction.table import FeatureTable, stacked
from eegplat.extraction.table_limit import TableLimit, check_size
from eegplat.kinds.datasets import TableDataset
from eegplat.kinds.features import RecordingFeatures
from eegplat.messages.notices import Notice, pass_on
from eegplat.parallel import Workers
from eegplat.recordings.mapped_windows import MappedRecordings, MappedWindows
from eegplat.recordings.signals import Windows

#: A recording, and the extractor of its cohort.
Job = tuple[Extractor, Task]
#: A table of fewer numbers stays float64, since it takes little memory and time.
LARGE_TABLE = 8_000_000


def tasks_of(found: CheckedCohort, common: SignalFormat, chain: Chain) -> list[Task]:
    return [task_of(entry, found.summaries[entry.recording], common, chain) for entry in found.cohort.entries]


def jobs_of(parts: Sequence[CheckedCohort], chain: Chain, cache: Cache, max_gb: float) -> list[Job]:
    """Every recording of these cohorts, under one limit on the table that they make together."""
    seconds = [part.summaries[entry.recording].seconds for part in parts for entry in part.cohort.entries]
    limit, jobs = TableLimit(np.array(seconds), max_gb), list[Job]()
    for part in parts:
        assert part.format is not None
        extractor = Extractor(part.dataset.plugin, part.format, chain, cache, limit)
        jobs += [(extractor, task) for task in tasks_of(part, part.format, chain)]
    return jobs


def extract(
    found: CheckedCohort | Iterable[CheckedCohort],
    chain: Chain,
    cache: Cache,
    workers: Workers,
    max_gb: float,
    float32: bool = False,
) -> FeatureTable:
    """The table of a checked cohort, or of several in a common format.

    With `float32`, a large table is held in single precision if that keeps the spread of every column.
    """
    parts = [found] if isinstance(found, CheckedCohort) else list(found)
    if isinstance(parts[0].dataset.plugin, TableDataset):
        return stacked([_ready_table(part.dataset.plugin, part.cohort.entries, max_gb) for part in parts])
    jobs = jobs_of(parts, chain, cache, max_gb)
    # The longest goes first: it tells most of the table's size, and no worker is left with it at the end.
    extractors = list(dict.fromkeys(extractor for extractor, _ in jobs))
    waiting = sorted(((extractors.index(own), task) for own, task in jobs), key=lambda job: -job[1].seconds)
    # Jobs of one sweep share the work: each first passes over what another is computing.
    for wait in (False, True):
        waiting = [job for job in waiting if not all(map(cache.has, job[1].keys))]
        workers.map(partial(_fill_cache, extractors, wait), waiting, "Extracting features")
    table = _gathered(jobs, float32)
    if not table.sfreq:
        return table
    windows = MappedWindows(
        files=[cache.windows_file(task.keys[-1]) for _, task in jobs],
        file=np.repeat(np.arange(len(jobs)), table.counts),
        place=np.concatenate([np.arange(count) for count in table.counts]),
        window_shape=(len(table.columns), chain.window.samples(table.sfreq)),
    )
    return replace(table, values=windows)


def _fill_cache(extractors: Sequence[Extractor], wait: bool, job: tuple[int, Task]) -> None:
    extractors[job[0]].compute(wait, job[1])


def _gathered(jobs: Sequence[Job], float32: bool) -> FeatureTable:
    """Collect the table one recording at a time, so that nothing but the table itself is held."""
    chain, cache, limit = jobs[0][0].chain, jobs[0][0].cache, jobs[0][0].limit
    assert limit is not None
    values, filled, first = np.empty((0, 0)), 0, ""
    is_whole = [isinstance(step.plugin, RecordingFeatures) for step in chain.computed]
    of_windows, of_recordings = ([at for at, own in enumerate(is_whole) if own == whole] for whole in (0, 1))
    common, by_recording, each = list[list[str]](), np.empty((len(jobs), 0)), []
    for number, (extractor, task) in enumerate(jobs):
        blocks = extractor.cached(task) or extractor.compute(True, task)
        assert blocks
        name, facts = task.entry.recording, blocks[-1][1]
        said = [*facts["preprocessing_notices"], *(item for _, own in blocks for item in own["notices"])]
        pass_on(replace(Notice(**item), recording=name) for item in said)
        each.append({key: value for key, value in facts.items() if key != "columns"})
        if not (count := len(facts["onsets"])):
            continue
        columns = [own["columns"] for _, own in blocks]
        rows = limit.rows(count, task.seconds) if chain.per_window else len(jobs)
        check_size(rows, sum(map(len, columns)), limit.max_gb)
        if not common:
            common, first = columns, name
            kind = _type_for([blocks[at][0] for at in of_windows], rows) if float32 else np.float64
            values = np.empty((0, sum(len(columns[at]) for at in of_windows)), kind)
            by_recording = np.full((len(jobs), sum(len(columns[at]) for at in of_recordings)), np.nan)
        elif columns != common:
            odd = set().union(*columns) ^ set().union(*common)
            raise UserError(
                f"{name} and {first} get different columns ({listed(sorted(odd)) or 'in another order'}). "
                "A plugin's columns must follow from the channels and the rate alone."
            )
        if (stop := filled + (count if chain.per_window else 1)) > len(values):
            check_size(stop, values.shape[1], limit.max_gb)
            values.resize((stop + stop // 16, values.shape[1]), refcheck=False)
        if of_windows:
            np.concatenate([blocks[at][0] for at in of_windows], axis=1, out=values[filled:stop])
        if of_recordings:
            by_recording[number] = np.concatenate([blocks[at][0][0] for at in of_recordings])
        filled = stop
    values.resize((filled, values.shape[1]), refcheck=False)
    check_size(*values.shape, limit.max_gb)

    def names(places: Sequence[int]) -> list[str]:
        return [name for at in places for name in common[at]] if common else []

    files = [cache.windows_file(task.keys[-1]) for _, task in jobs if chain.fitted]
    shown = slice(None if chain.per_window else 0)
    return FeatureTable(
        values,
        names([-1] if chain.keeps_windows else of_windows),
        counts=np.array([len(facts["onsets"]) for facts in each]),
        room=np.array([facts["room"] for facts in each]),
        sfreq=facts["sfreq"] if chain.keeps_windows else None,
        repaired=[facts["repaired"] for facts in each],
        per_window=chain.per_window,
        events=[name for facts in each for name in facts["events"][shown]],
        onsets=[onset for facts in each for onset in facts["onsets"][shown]],
        by_recording=by_recording,
        recording_columns=names(of_recordings),
        signals=MappedRecordings(files, [_outline(own, names([-1]), chain) for own in each])
        if chain.fitted
        else None,
    )


def _type_for(blocks: Sequence[np.ndarray], rows: float) -> type:
    """float32 for a large table, if rounding one recording's blocks is lost in the spread of each column."""
    if rows * sum(block.shape[1] for block in blocks) < LARGE_TABLE:
        return np.float64
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks:
            spread = np.fmax.reduce(block) - np.fmin.reduce(block)
            if (np.abs(block - block.astype(np.float32)) > 1e-4 * spread).any():
                return np.float64
    return np.float32


def _outline(facts: Mapping[str, Any], channels: Sequence[str], chain: Chain) -> Windows:
    """A recording's cached windows, without their values."""
    return Windows(
        np.empty((0, len(channels), chain.window.samples(facts["sfreq"]))),
        channels=tuple(channels),
        events=tuple(facts["events"]),
        onsets=tuple(facts["onsets"]),
        offset=chain.window.offset,
        event_kinds=chain.window.events,
        **{name: facts[name] for name in ("sfreq", "calibrated", "line_freq", "montage")},
    )


def _ready_table(dataset: Any, entries: Sequence[Entry], max_gb: float) -> FeatureTable:
    table = dataset.table()
    check_size(len(table), table.shape[1], max_gb)
    rows = table.groupby(level=0, sort=False).indices
    counts = np.array([len(rows[entry.recording]) for entry in entries])
    values = table.to_numpy(float)[np.concatenate([rows[entry.recording] for entry in entries])]
    values[np.isinf(values)] = np.nan
    return FeatureTable(values, [str(name) for name in table.columns], counts, counts)
