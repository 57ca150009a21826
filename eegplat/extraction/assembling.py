"""Putting a cohort's table together, from the cache where it can be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    if isinstance(found.dataset.plugin, TableDataset):
        return _ready_table(found.dataset.plugin, found.cohort.entries, max_gb)
    assert found.format is not None
    tasks = tasks_of(found, found.format, chain)
    extractor = Extractor(found.dataset.plugin, found.format, chain, cache)
    limit = _Limit(np.array([task.seconds for task in tasks]), max_gb)
    # The longest goes first: it tells most of the table's size, and no worker is left with it at the end.
    waiting = sorted(tasks, key=lambda task: -task.seconds)
    # Jobs of one sweep share the work: each first passes over what another is computing.
    for wait in (False, True):
        waiting = [task for task in waiting if not all(map(cache.has, task.keys))]
        workers.map(partial(_fill_cache, extractor, limit, wait), waiting, "Extracting features")
    table = _gathered(tasks, extractor, limit)
    if not table.sfreq:
        return table
    windows = MappedWindows(
        files=[cache.windows_file(task.keys[0]) for task in tasks],
        file=np.repeat(np.arange(len(tasks)), table.counts),
        place=np.concatenate([np.arange(count) for count in table.counts]),
        window_shape=(len(table.columns), chain.window.samples(table.sfreq)),
    )
    return replace(table, values=windows)


@dataclass(frozen=True)
class _Limit:
    """`seconds` is each recording's duration."""

    seconds: np.ndarray
    max_gb: float

    def check(self, task: Task, blocks: Sequence[Block]) -> None:
        """Refuse the table that would result if the others yielded like this recording.

        A longer one is not taken to yield more, since it may be cropped or have as few events.
        """
        rows = len(blocks[0][0]) * np.minimum(self.seconds / task.seconds, 1).sum()
        check_size(rows, sum(values.shape[1] for values, _ in blocks), self.max_gb)


def _fill_cache(extractor: Extractor, limit: _Limit, wait: bool, task: Task) -> None:
    if blocks := extractor.compute(wait, task):
        limit.check(task, blocks)


def _gathered(tasks: Sequence[Task], extractor: Extractor, limit: _Limit) -> FeatureTable:
    """One recording at a time, so that nothing but the table itself is held."""
    values, common, first, counts, room, filled = np.empty((0, 0)), list[str](), "", [], [], 0
    repaired = []
    for task in tasks:
        blocks = extractor.cached(task) or extractor.compute(True, task)
        assert blocks
        name, count, facts = task.entry.recording, len(blocks[0][0]), blocks[0][1]
        said = [*facts["preprocessing_notices"], *(item for _, own in blocks for item in own["notices"])]
        pass_on(replace(Notice(**item), recording=name) for item in said)
        counts.append(count)
        room.append(facts["room"])
        repaired.append(facts["repaired"])
        if not count:
            continue
        columns = [column for _, own in blocks for column in own["columns"]]
        if not common:
            common, first, values = columns, name, np.empty((0, sum(block.shape[1] for block, _ in blocks)))
        elif columns != common:
            raise UserError(
                f"{name} and {first} get different columns "
                f"({listed(sorted(set(columns) ^ set(common))) or 'in another order'}). "
                "A plugin's columns must follow from the channels and the rate alone."
            )
        limit.check(task, blocks)
        if (stop := filled + count) > len(values):
            check_size(stop, values.shape[1], limit.max_gb)
            values.resize((stop + stop // 4, values.shape[1]), refcheck=False)
        np.concatenate([block for block, _ in blocks], axis=1, out=values[filled:stop])
        filled = stop
    values.resize((filled, values.shape[1]), refcheck=False)
    check_size(*values.shape, limit.max_gb)
    return FeatureTable(values, common, np.array(counts), np.array(room), facts.get("sfreq"), repaired)


def _ready_table(dataset: TableDataset, entries: Sequence[Entry], max_gb: float) -> FeatureTable:
    table = dataset.table()
    check_size(len(table), table.shape[1], max_gb)
    rows = table.groupby(level=0, sort=False).indices
    counts = np.array([len(rows[entry.recording]) for entry in entries])
    values = table.to_numpy(float)[np.concatenate([rows[entry.recording] for entry in entries])]
    values[np.isinf(values)] = np.nan
    return FeatureTable(values, [str(name) for name in table.columns], counts, counts)
