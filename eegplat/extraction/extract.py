"""Extracting a cohort's features or windows, one recording at a time and through the cache."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError, listed
from eegplat.extraction.cache import Cache
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.extraction.summary import signal_checksum
from eegplat.extraction.table import FeatureTable, check_size
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import Notice, collecting, pass_on
from eegplat.parallel import Workers
from eegplat.recordings.mapped_windows import MappedWindows
from eegplat.recordings.signals import Recording
from eegplat.registry.sources import core_digest, digest

#: Values as (windows, columns), and the facts that go with them. Windows of signal lie in a file of their
#: own, and their block has no columns.
Extracted = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True)
class Task:
    """One recording, with its checksum (`signal`), the key that claims it, and the key of each block."""

    entry: Entry
    seconds: float
    signal: str
    claim: str
    keys: Sequence[str]


def tasks_of(found: CheckedCohort, common: SignalFormat, chain: Chain) -> list[Task]:
    steps = [step.identity() for step in chain.preprocessing]
    before = digest(
        common.channels,
        steps,
        asdict(chain.window),
        core_digest("recordings", "extraction", "registry", "kinds"),
    )
    plugins = [digest(step.identity()) for step in chain.features] or ["windows"]
    tasks = []
    for entry in found.cohort.entries:
        summary = found.summaries[entry.recording]
        rate = summary.sfreq if summary.sfreq in common.rates else common.rates[0]
        claim = digest(summary.digest, rate, summary.line_freq or common.line_freq, before)
        tasks.append(
            Task(
                entry, summary.seconds, summary.checksum, claim, [digest(claim, plugin) for plugin in plugins]
            )
        )
    return tasks


@dataclass(frozen=True)
class Extractor:
    dataset: Dataset
    format: SignalFormat
    chain: Chain
    cache: Cache

    def cached(self, task: Task) -> list[Extracted] | None:
        blocks = [block for key in task.keys if (block := self.cache.read(key))]
        if len(blocks) < len(task.keys):
            return None
        if self.chain.keeps_windows and not self.cache.has_windows(task.keys[0], blocks[0][1]["checksum"]):
            return None
        return blocks

    def compute(self, wait: bool, task: Task) -> list[Extracted] | None:
        """None if another process is at this recording and `wait` is off."""
        with self.cache.claim(task.claim, wait) as claimed:
            if not claimed:
                return None
            try:
                return self.cached(task) or self._compute(task)
            except UserError as error:
                raise UserError(f"{task.entry.recording}: {error}") from error

    def preprocessed(self, task: Task) -> Recording:
        """The recording, read anew and ready to be cut into windows."""
        with collecting():  # the summary has passed these on
            loaded = self.dataset.load(task.entry)
            if signal_checksum(loaded) != task.signal:
                raise UserError("The signal is not the same as at its first reading. Run the command again.")
            recording = self.format.sound_channels(loaded)
        return self.chain.preprocess(self.format.conform(recording))

    def _compute(self, task: Task) -> list[Extracted]:
        with collecting() as said:
            recording = self.preprocessed(task)
        shared = {
            "room": self.chain.window.room(recording),
            "repaired": list(recording.repaired),
            "preprocessing_notices": list(map(asdict, said)),
        }
        if self.chain.keeps_windows:
            return [self._windows(task.keys[0], recording, shared)]
        blocks: list[Extracted] = []
        for step, key in zip(self.chain.features, task.keys, strict=True):
            if (block := self.cache.read(key)) is None:
                with collecting() as own:
                    columns, values = self.chain.describe(step, recording)
                block = values, shared | {"columns": columns, "notices": list(map(asdict, own))}
                self.cache.write(key, *block)
            blocks.append(block)
        return blocks

    def _windows(self, key: str, recording: Recording, shared: dict[str, Any]) -> Extracted:
        count = len(self.chain.window.starts(recording))
        facts = shared | {
            "columns": list(recording.channels) if count else [],
            "notices": [],
            "sfreq": recording.sfreq,
            "checksum": self.cache.write_windows(key, self.chain.windows(recording)),
        }
        self.cache.write(key, np.empty((count, 0)), facts)
        return np.empty((count, 0)), facts


def extract(
    found: CheckedCohort, chain: Chain, cache: Cache, workers: Workers, max_gb: float
) -> FeatureTable:
    """The table of a summaries cohort. One that is too large is refused once a recording shows its width."""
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

    def check(self, task: Task, blocks: Sequence[Extracted]) -> None:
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
