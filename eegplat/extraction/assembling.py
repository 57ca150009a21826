"""Putting a cohort's table together, from the cache where it can be."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.chain import Chain
from eegplat.extraction.entries import Block, Extractor, Task, tasks_of
from eegplat.extraction.inspection import Inspection
from eegplat.extraction.size import check_size
from eegplat.extraction.table import FeatureTable
from eegplat.notices import Notice, pass_on
from eegplat.parallel import Workers
from eegplat.recordings.cohort import Entry
from eegplat.recordings.mapped import MappedWindows
from eegplat.registry.kinds import TableDataset


def extract(found: Inspection, chain: Chain, cache: Cache, workers: Workers, max_gb: float) -> FeatureTable:
    """The table of a surveyed cohort. One that is too large is refused once a recording shows its width."""
    entries = found.cohort.entries
    if isinstance(found.dataset.plugin, TableDataset):
        return _ready_table(found.dataset.plugin, entries, max_gb)
    assert found.format is not None
    tasks = tasks_of(found, found.format, chain)
    seconds = sum(found.surveys[entry.recording].seconds for entry in entries)
    rows = seconds / (chain.window.seconds * (1 - chain.window.overlap))
    extractor = Extractor(found.dataset.plugin, found.format, chain, cache)
    done: dict[str, list[Block] | None] = {}
    for task in tasks:
        done[task.claim] = blocks = done.get(task.claim) or extractor.cached(task)
        if blocks:
            _shared_names(blocks, done[tasks[0].claim])
            check_size(rows, _width(blocks), max_gb)
    # Jobs of one sweep share the work: each first passes over what another is computing.
    for wait in (False, True):
        todo = [task for task in tasks if done[task.claim] is None]
        answers = workers.map(partial(_within, extractor, rows, max_gb, wait), todo, "Extracting features")
        done |= {task.claim: blocks for task, blocks in zip(todo, answers, strict=True) if blocks}
    results = [list(done[task.claim] or []) for task in tasks]
    del done, answers
    columns = _common_columns(entries, results)
    counts = np.array([len(blocks[0][0]) for blocks in results])
    room = np.array([blocks[0][1]["room"] for blocks in results])
    if not chain.keeps_windows:
        return FeatureTable(_joined(results, counts, len(columns)), columns, counts, room)
    sfreq = results[0][0][1]["sfreq"]
    windows = MappedWindows(
        files=[cache.windows_file(task.keys[0]) for task in tasks],
        file=np.repeat(np.arange(len(tasks)), counts),
        place=np.concatenate([np.arange(count) for count in counts]),
        window_shape=(len(columns), chain.window.samples(sfreq)),
    )
    return FeatureTable(windows, columns, counts, room, sfreq)


def _within(extractor: Extractor, rows: float, max_gb: float, wait: bool, task: Task) -> list[Block] | None:
    if blocks := extractor.compute(wait, task):
        check_size(rows, _width(blocks), max_gb)
    return blocks


def _width(blocks: Sequence[Block]) -> int:
    return sum(values.shape[1] for values, _ in blocks)


def _shared_names(blocks: Sequence[Block], first: Sequence[Block] | None) -> None:
    """One list of names serves all recordings: a copy for each can weigh more than their values."""
    for (_, facts), (_, known) in zip(blocks, first or (), strict=False):
        if facts["columns"] == known["columns"]:
            facts["columns"] = known["columns"]


def _common_columns(entries: Sequence[Entry], results: Sequence[Sequence[Block]]) -> list[str]:
    """The columns that every recording has. Their notices are passed on here, in the cohort's order."""
    first = int(np.argmax([len(blocks[0][0]) for blocks in results]))
    common = [name for _, facts in results[first] for name in facts["columns"]]
    for entry, blocks in zip(entries, results, strict=True):
        said = [
            *blocks[0][1]["preprocessing_notices"],
            *(item for _, facts in blocks for item in facts["notices"]),
        ]
        pass_on(replace(Notice(**item), recording=entry.recording) for item in said)
        columns = [name for _, facts in blocks for name in facts["columns"]]
        if columns and columns != common:
            raise UserError(
                f"{entry.recording} and {entries[first].recording} get different columns "
                f"({listed(sorted(set(columns) ^ set(common))) or 'in another order'}). "
                "A plugin's columns must follow from the channels and the rate alone."
            )
    return common


def _joined(results: list[list[Block]], counts: np.ndarray, width: int) -> np.ndarray:
    """Empties `results` as it goes, so that the table is not held twice."""
    values = np.empty((counts.sum(), width))
    for blocks, count, stop in zip(results, counts, np.cumsum(counts), strict=True):
        if count:
            np.concatenate([block for block, _ in blocks], axis=1, out=values[stop - count : stop])
        blocks.clear()
    return values


def _ready_table(dataset: TableDataset, entries: Sequence[Entry], max_gb: float) -> FeatureTable:
    table = dataset.table()
    check_size(len(table), table.shape[1], max_gb)
    rows = table.groupby(level=0, sort=False).indices
    counts = np.array([len(rows[entry.recording]) for entry in entries])
    values = table.to_numpy(float)[np.concatenate([rows[entry.recording] for entry in entries])]
    values[np.isinf(values)] = np.nan
    return FeatureTable(values, [str(name) for name in table.columns], counts, counts)
