"""One recording's entries in the cache: a block of features for each plugin, or else its windows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.chain import Chain, SignalFormat
from eegplat.extraction.inspection import Inspection
from eegplat.extraction.survey import signal_checksum
from eegplat.notices import collecting
from eegplat.recordings.cohort import Entry
from eegplat.recordings.signals import Recording
from eegplat.registry.kinds import Dataset
from eegplat.registry.sources import core_digest, digest

#: Values as (windows, columns), and the facts that go with them. Windows of signal lie in a file of their
#: own, and their block has no columns.
Block = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True)
class Task:
    """One recording, with its checksum (`signal`), the key that claims it, and the key of each block."""

    entry: Entry
    seconds: float
    signal: str
    claim: str
    keys: Sequence[str]


def tasks_of(found: Inspection, common: SignalFormat, chain: Chain) -> list[Task]:
    steps = [step.identity() for step in chain.preprocessing]
    before = digest(
        common.channels, steps, asdict(chain.window), core_digest("recordings", "extraction", "registry")
    )
    plugins = [digest(step.identity()) for step in chain.features] or ["windows"]
    tasks = []
    for entry in found.cohort.entries:
        survey = found.surveys[entry.recording]
        rate = survey.sfreq if survey.sfreq in common.rates else common.rates[0]
        claim = digest(survey.digest, rate, survey.line_freq or common.line_freq, before)
        tasks.append(
            Task(entry, survey.seconds, survey.checksum, claim, [digest(claim, plugin) for plugin in plugins])
        )
    return tasks


@dataclass(frozen=True)
class Extractor:
    dataset: Dataset
    format: SignalFormat
    chain: Chain
    cache: Cache

    def cached(self, task: Task) -> list[Block] | None:
        blocks = [block for key in task.keys if (block := self.cache.read(key))]
        if len(blocks) < len(task.keys):
            return None
        if self.chain.keeps_windows and not self.cache.has_windows(task.keys[0], blocks[0][1]["checksum"]):
            return None
        return blocks

    def compute(self, wait: bool, task: Task) -> list[Block] | None:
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
        with collecting():  # the survey has passed these on
            loaded = self.dataset.load(task.entry)
            if signal_checksum(loaded) != task.signal:
                raise UserError("The signal is not the same as at its first reading. Run the command again.")
            recording = self.format.sound_channels(loaded)
        return self.chain.preprocess(self.format.conform(recording))

    def _compute(self, task: Task) -> list[Block]:
        with collecting() as said:
            recording = self.preprocessed(task)
        shared = {
            "room": self.chain.window.room(recording),
            "repaired": list(recording.repaired),
            "preprocessing_notices": list(map(asdict, said)),
        }
        if self.chain.keeps_windows:
            return [self._windows(task.keys[0], recording, shared)]
        blocks: list[Block] = []
        for step, key in zip(self.chain.features, task.keys, strict=True):
            if (block := self.cache.read(key)) is None:
                with collecting() as own:
                    columns, values = self.chain.describe(step, recording)
                block = values, shared | {"columns": columns, "notices": list(map(asdict, own))}
                self.cache.write(key, *block)
            blocks.append(block)
        return blocks

    def _windows(self, key: str, recording: Recording, shared: dict[str, Any]) -> Block:
        count = len(self.chain.window.starts(recording))
        facts = shared | {
            "columns": list(recording.channels) if count else [],
            "notices": [],
            "sfreq": recording.sfreq,
            "checksum": self.cache.write_windows(key, self.chain.windows(recording)),
        }
        self.cache.write(key, np.empty((count, 0)), facts)
        return np.empty((count, 0)), facts
