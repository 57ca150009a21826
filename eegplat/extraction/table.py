"""A cohort's feature table, from the cache where it can be."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.chain import Chain, SignalFormat
from eegplat.extraction.inspection import Inspection
from eegplat.extraction.survey import signal_digest
from eegplat.notices import Notice, collecting, notice, pass_on
from eegplat.parallel import Workers
from eegplat.recordings.cohort import Entry
from eegplat.registry.kinds import Dataset, TableDataset
from eegplat.registry.sources import core_digest, digest

if TYPE_CHECKING:
    import pandas as pd

Block = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """`values` has a row for each window: `counts[i]` for recording i, out of a possible `room[i]`."""

    values: np.ndarray
    columns: Sequence[str]
    counts: np.ndarray
    room: np.ndarray

    def identities(self, entries: Sequence[Entry]) -> "pd.DataFrame":
        """Each row's subject, recording, window (its place in the recording) and label."""
        import pandas as pd

        names = ["subject", "recording", "label"]
        each = pd.DataFrame([[getattr(entry, name) for name in names] for entry in entries], columns=names)
        rows = each.loc[each.index.repeat(self.counts)]
        rows.insert(2, "window", rows.groupby(level=0).cumcount())
        return rows.reset_index(drop=True)


@dataclass(frozen=True)
class _Task:
    """One recording: its digest, the key under which it is claimed, and a key for each feature plugin."""

    entry: Entry
    signal: str
    claim: str
    keys: Sequence[str]


@dataclass(frozen=True)
class _Extractor:
    dataset: Dataset
    format: SignalFormat
    chain: Chain
    cache: Cache
    expected_rows: float
    max_gb: float

    def cached(self, task: _Task) -> list[Block] | None:
        blocks = [block for key in task.keys if (block := self.cache.read(key))]
        return self.within_limit(blocks) if len(blocks) == len(task.keys) else None

    def compute(self, wait: bool, task: _Task) -> list[Block] | None:
        """None if another process is at this recording and `wait` is off."""
        with self.cache.claim(task.claim, wait) as claimed:
            if not claimed:
                return None
            try:
                return self.within_limit(self.cached(task) or self._compute(task))
            except UserError as error:
                raise UserError(f"{task.entry.recording}: {error}") from error

    def within_limit(self, blocks: list[Block]) -> list[Block]:
        _check_size(self.expected_rows, sum(values.shape[1] for values, _ in blocks), self.max_gb)
        return blocks

    def _compute(self, task: _Task) -> list[Block]:
        with collecting():  # the survey has passed these on
            loaded = self.dataset.load(task.entry)
            if signal_digest(loaded) != task.signal:
                raise UserError("The signal is not the same as at its first reading. Run the command again.")
            recording = self.format.sound_channels(loaded)
        with collecting() as shared:
            recording = self.chain.preprocess(self.format.conform(recording))
        blocks: list[Block] = []
        for step, key in zip(self.chain.features, task.keys, strict=True):
            if known := self.cache.read(key):
                blocks.append(known)
                continue
            with collecting() as own:
                columns, values = self.chain.describe(step, recording)
            facts = {
                "columns": columns,
                "room": self.chain.window.room(recording),
                "preprocessing_notices": [asdict(item) for item in shared],
                "notices": [asdict(item) for item in own],
            }
            self.cache.write(key, values, facts)
            blocks.append((values, facts))
        return blocks


def extract(found: Inspection, chain: Chain, cache: Cache, workers: Workers, max_gb: float) -> FeatureTable:
    entries = found.cohort.entries
    if isinstance(found.dataset.plugin, TableDataset):
        return _ready_table(found.dataset.plugin, entries, max_gb)
    assert found.format is not None
    tasks = _tasks(found, found.format, chain)
    seconds = sum(found.surveys[entry.recording].seconds for entry in entries)
    rows = seconds / (chain.window.seconds * (1 - chain.window.overlap))
    extractor = _Extractor(found.dataset.plugin, found.format, chain, cache, rows, max_gb)
    done = {task.entry.recording: extractor.cached(task) for task in tasks}
    # Jobs of one sweep share the work: each first passes over what another is computing.
    for wait in (False, True):
        todo = [task for task in tasks if done[task.entry.recording] is None]
        answers = workers.map(partial(extractor.compute, wait), todo, "Extracting features")
        done |= {task.entry.recording: blocks for task, blocks in zip(todo, answers, strict=True)}
    return _joined(entries, [done[entry.recording] or [] for entry in entries])


def stacked(tables: Sequence[FeatureTable]) -> FeatureTable:
    """Several cohorts' tables as one, with the columns that all have."""
    if len(tables) == 1:
        return tables[0]
    places = [{name: index for index, name in enumerate(table.columns)} for table in tables]
    columns = [name for name in places[0] if all(name in place for place in places)]
    if not columns:
        raise UserError(
            f"The cohorts share no feature: {listed(places[0], 3)} against {listed(places[1], 3)}."
        )
    if dropped := sorted({name for place in places for name in place} - set(columns)):
        notice(f"Only the features of both cohorts are used, not {listed(dropped)}")
    values = [
        table.values[:, [place[name] for name in columns]]
        for table, place in zip(tables, places, strict=True)
    ]
    counts, room = np.concatenate([t.counts for t in tables]), np.concatenate([t.room for t in tables])
    return FeatureTable(np.vstack(values), columns, counts, room)


def _check_size(rows: float, columns: int, max_gb: float) -> None:
    if (size := rows * columns * 8 / 1e9) > max_gb:
        raise UserError(
            f"The feature table would hold about {rows:,.0f} windows x {columns:,} columns, "
            f"or {size:.3g} GB. Use longer windows or fewer features, or raise max_table_gb={max_gb:g}."
        )


def _tasks(found: Inspection, common: SignalFormat, chain: Chain) -> list[_Task]:
    steps = [step.identity() for step in chain.preprocessing]
    before = digest(
        common.channels, steps, asdict(chain.window), core_digest("recordings", "extraction", "registry")
    )
    plugins = [digest(step.identity()) for step in chain.features]
    tasks = []
    for entry in found.cohort.entries:
        survey = found.surveys[entry.recording]
        rate = survey.sfreq if survey.sfreq in common.rates else common.rates[0]
        claim = digest(survey.digest, rate, survey.line_freq or common.line_freq, before)
        tasks.append(_Task(entry, survey.digest, claim, [digest(claim, plugin) for plugin in plugins]))
    return tasks


def _joined(entries: Sequence[Entry], results: Sequence[Sequence[Block]]) -> FeatureTable:
    counts = np.array([len(blocks[0][0]) for blocks in results])
    names = [[name for _, facts in blocks for name in facts["columns"]] for blocks in results]
    first = int(counts.argmax())
    values = np.empty((counts.sum(), len(names[first])))
    for entry, blocks, columns, stop in zip(entries, results, names, np.cumsum(counts), strict=True):
        said = [
            *blocks[0][1]["preprocessing_notices"],
            *(item for _, facts in blocks for item in facts["notices"]),
        ]
        pass_on(replace(Notice(**item), recording=entry.recording) for item in said)
        if not columns:
            continue
        if columns != names[first]:
            raise UserError(
                f"{entry.recording} and {entries[first].recording} get different columns "
                f"({listed(sorted(set(columns) ^ set(names[first]))) or 'in another order'}). "
                "A plugin's columns must follow from the channels and the rate alone."
            )
        values[stop - len(blocks[0][0]) : stop] = np.hstack([block for block, _ in blocks])
    return FeatureTable(values, names[first], counts, np.array([b[0][1]["room"] for b in results]))


def _ready_table(dataset: TableDataset, entries: Sequence[Entry], max_gb: float) -> FeatureTable:
    table = dataset.table()
    _check_size(len(table), table.shape[1], max_gb)
    rows = table.groupby(level=0, sort=False).indices
    counts = np.array([len(rows[entry.recording]) for entry in entries])
    values = table.to_numpy(float)[np.concatenate([rows[entry.recording] for entry in entries])]
    values[np.isinf(values)] = np.nan
    return FeatureTable(values, [str(name) for name in table.columns], counts, counts)
