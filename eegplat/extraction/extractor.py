"""Extracting one recording's features or windows, through the cache."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.summary import RecordingSummary, signal_digest
from eegplat.extraction.table_limit import TableLimit, TableTooLargeError
from eegplat.kinds.datasets import Dataset
from eegplat.messages.notices import collecting
from eegplat.messages.problems import as_problem
from eegplat.recordings.signals import Recording
from eegplat.registry.sources import digest

#: Values as (windows, columns), and the facts that go with them. Windows of signal lie in a file of their
#: own, and their block has no columns.
Extracted = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True)
class Task:
    """One recording, with its digest (`signal`), the key that claims it, and the key of each block.

    `faultless` says that its summary found no sample to leave out.
    """

    entry: Entry
    seconds: float
    signal: str
    claim: str
    keys: Sequence[str]
    faultless: bool


def task_of(entry: Entry, summary: RecordingSummary, common: SignalFormat, chain: Chain) -> Task:
    before, plugins = chain.digests
    claim = digest(
        summary.digest,
        summary.sfreq if summary.sfreq in common.rates else common.rates[0],
        summary.line_freq or common.line_freq,
        common.montage or summary.montage,
        common.channels,
        before,
    )
    keys = [digest(claim, own) for own in plugins]
    return Task(entry, summary.seconds, summary.digest, claim, keys, not any(summary.lost))


@dataclass(frozen=True, eq=False)
class Extractor:
    """With a `limit`, a recording is refused before its features are computed if they are too many."""

    dataset: Dataset
    format: SignalFormat
    chain: Chain
    cache: Cache
    limit: TableLimit | None = None

    def cached(self, task: Task) -> list[Extracted] | None:
        blocks = [block for key in task.keys if (block := self.cache.read(key))]
        if len(blocks) < len(task.keys):
            return None
        if "checksum" in (last := blocks[-1][1]) and not self.cache.has_windows(
            task.keys[-1], last["checksum"]
        ):
            return None
        return blocks

    def compute(self, wait: bool, task: Task, loaded: Recording | None = None) -> list[Extracted] | None:
        """None if another process is at this recording and `wait` is off. `loaded` spares reading it."""
        with self.cache.claim(task.claim, wait) as claimed:
            if not claimed:
                return None
            try:
                return self.cached(task) or self._compute(task, loaded)
            except TableTooLargeError:
                raise
            except UserError as error:
                raise UserError(as_problem(error).reworded(f"{task.entry.recording}: {error}")) from error

    def preprocessed(self, task: Task) -> Recording:
        """The recording, read anew and ready to be cut into windows."""
        return self.chain.preprocess(self._conformed(task))

    def _conformed(self, task: Task, loaded: Recording | None = None) -> Recording:
        with collecting():  # the summary has passed these on
            if loaded is None:
                loaded = self.dataset.load(task.entry)
                if signal_digest(loaded) != task.signal:
                    raise UserError(
                        "The signal is not the same as at its first reading. Run the command again."
                    )
            if task.faultless:
                recording = self.format.own_channels(loaded)
            else:
                recording = self.format.sound_channels(loaded, self.chain.rebuilt_channels)
        return self.format.conform(recording)

    def _compute(self, task: Task, loaded: Recording | None) -> list[Extracted]:
        with collecting() as said:
            signal = self.chain.filtered(self._conformed(task, loaded))
        if self.limit:
            self.limit.check_ahead(self.chain, signal, task.seconds)
        steps = dict(zip(task.keys, self.chain.computed, strict=False))
        blocks = {key: block for key in steps if (block := self.cache.read(key))}
        missing = [key for key in steps if key not in blocks]
        described = self.chain.describe([steps[key] for key in missing], signal)
        stores_windows = len(steps) < len(task.keys)
        recording = signal.full if stores_windows else signal.unfiltered
        shared = {
            "events": self.chain.window.event_names(recording, signal.starts),
            "onsets": (signal.starts / recording.sfreq).tolist(),
            "room": self.chain.window.room(recording),
            "repaired": list(recording.repaired),
            "preprocessing_notices": list(map(asdict, said + signal.notices)),
        }
        for key, own in zip(missing, described, strict=True):
            blocks[key] = (
                own.values,
                shared | {"columns": own.names, "notices": list(map(asdict, own.notices))},
            )
            self.cache.write(key, *blocks[key])
        if stores_windows:
            blocks[task.keys[-1]] = self._windows(task.keys[-1], recording, shared)
        return [blocks[key] for key in task.keys]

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
