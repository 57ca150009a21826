"""Extracting a cohort's features or windows, one recording at a time and through the cache."""

from collections.abc import Mapping, Sequence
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
from eegplat.kinds.features import RecordingFeatures
from eegplat.messages.notices import Notice, collecting, pass_on
from eegplat.parallel import Workers
from eegplat.recordings.mapped_windows import MappedRecordings, MappedWindows
from eegplat.recordings.signals import Recording, Windows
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
    plugins = [digest(step.identity()) for step in chain.computed]
    if chain.keeps_windows or chain.fitted:
        plugins.append("windows" if chain.keeps_windows else "windows with bad channels")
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
        if "checksum" in (last := blocks[-1][1]) and not self.cache.has_windows(
            task.keys[-1], last["checksum"]
        ):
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
        starts = self.chain.window.starts(recording)
        shared = {
            "events": self.chain.window.event_names(recording, starts),
            "onsets": (starts / recording.sfreq).tolist(),
            "room": self.chain.window.room(recording),
            "repaired": list(recording.repaired),
            "preprocessing_notices": list(map(asdict, said)),
        }
        blocks: list[Extracted] = []
        for step, key in zip(self.chain.computed, task.keys, strict=False):
            if (block := self.cache.read(key)) is None:
                with collecting() as own:
                    columns, values = self.chain.describe(step, recording)
                block = values, shared | {"columns": columns, "notices": list(map(asdict, own))}
                self.cache.write(key, *block)
            blocks.append(block)
        if len(blocks) < len(task.keys):
            blocks.append(self._windows(task.keys[-1], recording, shared))
        return blocks

    def _windows(self, key: str, recording: Recording, shared: dict[str, Any]) -> Extracted:
        count = len(shared["onsets"])
        facts = shared | {
            "columns": list(recording.channels) if count else [],
            "notices": [],
            "sfreq": recording.sfreq,
            "calibrated": bool(recording.calibrated),
            "line_freq": recording.line_freq and float(recording.line_freq),
            "montage": recording.montage,
            "checksum": self.cache.write_windows(key, self.chain.windows(recording)),
        }
        self.cache.write(key, np.empty((count, 0)), facts)
        return np.empty((count, 0)), facts


def extract(
    found: CheckedCohort, chain: Chain, cache: Cache, workers: Workers, max_gb: float
) -> FeatureTable:
    """The table of a checked cohort. One that is too large is refused once a recording shows its width."""
    if isinstance(found.dataset.plugin, TableDataset):
        return _ready_table(found.dataset.plugin, found.cohort.entries, max_gb)
    assert found.format is not None
    tasks = tasks_of(found, found.format, chain)
    extractor = Extractor(found.dataset.plugin, found.format, chain, cache)
    limit = _Limit(np.array([task.seconds for task in tasks]), max_gb, chain.per_window)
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
        files=[cache.windows_file(task.keys[-1]) for task in tasks],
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
    per_window: bool

    def check(self, task: Task, blocks: Sequence[Extracted]) -> None:
        """Refuse the table that would result if the others yielded like this recording.

        A longer one is not taken to yield more, since it may be cropped or have as few events.
        """
        windows = len(blocks[0][1]["onsets"]) * np.minimum(self.seconds / task.seconds, 1).sum()
        rows = windows if self.per_window else len(self.seconds)
        check_size(rows, sum(values.shape[1] for values, _ in blocks), self.max_gb)


def _fill_cache(extractor: Extractor, limit: _Limit, wait: bool, task: Task) -> None:
    if blocks := extractor.compute(wait, task):
        limit.check(task, blocks)


def _gathered(tasks: Sequence[Task], extractor: Extractor, limit: _Limit) -> FeatureTable:
    """Collect the table one recording at a time, so that nothing but the table itself is held."""
    chain, values, filled, first = extractor.chain, np.empty((0, 0)), 0, ""
    is_whole = [isinstance(step.plugin, RecordingFeatures) for step in chain.computed]
    of_windows, of_recordings = ([at for at, own in enumerate(is_whole) if own == whole] for whole in (0, 1))
    common, by_recording, each = list[list[str]](), np.empty((len(tasks), 0)), []
    for number, task in enumerate(tasks):
        blocks = extractor.cached(task) or extractor.compute(True, task)
        assert blocks
        name, facts = task.entry.recording, blocks[-1][1]
        said = [*facts["preprocessing_notices"], *(item for _, own in blocks for item in own["notices"])]
        pass_on(replace(Notice(**item), recording=name) for item in said)
        each.append({key: value for key, value in facts.items() if key != "columns"})
        if not (count := len(facts["onsets"])):
            continue
        columns = [own["columns"] for _, own in blocks]
        if not common:
            common, first = columns, name
            values = np.empty((0, sum(len(columns[at]) for at in of_windows)))
            by_recording = np.full((len(tasks), sum(len(columns[at]) for at in of_recordings)), np.nan)
        elif columns != common:
            odd = set().union(*columns) ^ set().union(*common)
            raise UserError(
                f"{name} and {first} get different columns ({listed(sorted(odd)) or 'in another order'}). "
                "A plugin's columns must follow from the channels and the rate alone."
            )
        limit.check(task, blocks)
        if (stop := filled + (count if chain.per_window else 1)) > len(values):
            check_size(stop, values.shape[1], limit.max_gb)
            values.resize((stop + stop // 4, values.shape[1]), refcheck=False)
        if of_windows:
            np.concatenate([blocks[at][0] for at in of_windows], axis=1, out=values[filled:stop])
        if of_recordings:
            by_recording[number] = np.concatenate([blocks[at][0][0] for at in of_recordings])
        filled = stop
    values.resize((filled, values.shape[1]), refcheck=False)
    check_size(*values.shape, limit.max_gb)

    def names(places: Sequence[int]) -> list[str]:
        return [name for at in places for name in common[at]] if common else []

    files = [extractor.cache.windows_file(task.keys[-1]) for task in tasks]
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


def _outline(facts: Mapping[str, Any], channels: Sequence[str], chain: Chain) -> Windows:
    """A recording's cached windows, without their values."""
    return Windows(
        np.empty((0, len(channels), chain.window.samples(facts["sfreq"]))),
        channels=tuple(channels),
        events=tuple(facts["events"]),
        onsets=tuple(facts["onsets"]),
        offset=chain.window.offset,
        **{name: facts[name] for name in ("sfreq", "calibrated", "line_freq", "montage")},
    )


def _ready_table(dataset: TableDataset, entries: Sequence[Entry], max_gb: float) -> FeatureTable:
    table = dataset.table()
    check_size(len(table), table.shape[1], max_gb)
    rows = table.groupby(level=0, sort=False).indices
    counts = np.array([len(rows[entry.recording]) for entry in entries])
    values = table.to_numpy(float)[np.concatenate([rows[entry.recording] for entry in entries])]
    values[np.isinf(values)] = np.nan
    return FeatureTable(values, [str(name) for name in table.columns], counts, counts)
