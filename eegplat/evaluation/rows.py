"""The table that a run learns from: blocks of values, the metadata of each row, and its outcome."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.covariates import Levels, encoded
from eegplat.recordings.mapped_windows import MappedWindows

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.evaluation.targets.target import Target
    from eegplat.kinds.features import FittedFeatures


@dataclass(frozen=True, eq=False)
class Block:
    """Named columns of values.

    Attributes:
        values: An array with a row for each window, or for each recording or subject of the metadata.
        columns: The name of each column.
        unit: What one row of `values` describes.
        role: Features are learnt from, and covariates are regressed out of them. Predictors are covariates
            that are learnt from. A source is what fitted features are computed from.
    """

    values: Any
    columns: Sequence[str]
    unit: Literal["window", "recording", "subject"] = "window"
    role: Literal["features", "covariates", "predictors", "source"] = "features"


@dataclass(frozen=True, eq=False, kw_only=True)
class SignalBlock(Block):
    """Windows of signal as (windows, channels, samples), which stay on disk. `columns` are the channels."""

    sfreq: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceBlock(Block):
    """A sequence with the `Windows` of each recording, and the fitted feature plugins that describe them."""

    plugins: Mapping[str, "FittedFeatures"]


@dataclass(frozen=True, eq=False)
class Metadata:
    """A table with one row for each recording. Each array holds codes 0, 1, ...

    Attributes:
        entries: The names and covariates of the recordings.
        subject: Whose recording it is.
        person: What a split keeps whole: the subject, merged with any other who has a copy of her recording.
        label_block: Recordings that got their outcome together.
        cohort: Which of the run's cohorts it is from, by its place among `cohorts`.
        group: The site or cohort that the splitter keeps to, by its place among `groups`.
        outcome_varies: Whether a subject may have several outcomes.
        pooled: Whether the cohorts form a pool, in which each is split evenly.
        montage: The cap that places the channels, if their names do not.
    """

    entries: Sequence[Entry]
    subject: np.ndarray
    person: np.ndarray
    label_block: np.ndarray
    cohort: np.ndarray
    cohorts: Sequence[str]
    group: np.ndarray
    groups: Sequence[str]
    outcome_varies: bool
    pooled: bool = False
    montage: str | None = None


class _PerRow:
    """A column of the metadata, as an attribute of `Rows` with a value for each row."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, rows: "Rows", owner: type) -> np.ndarray:
        return vars(rows).setdefault(self._name, getattr(rows.metadata, self._name)[rows.recording])


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that are split, fitted and scored. There is usually one for each window.

    Attributes:
        blocks: The values, by the name of their block.
        metadata: Who and what each recording is.
        recording: Each row's recording, by its place in the metadata.
        outcome: Each row's true value, in the form that the target gives it.
        target: The question that the run asks.
        event: The name of each row's event, if the windows were cut around events.
    """

    blocks: Mapping[str, Block]
    metadata: Metadata
    recording: np.ndarray
    outcome: np.ndarray
    target: "Target"
    event: np.ndarray | None = None

    subject, person, label_block, cohort, group = (_PerRow() for _ in range(5))

    def __len__(self) -> int:
        return len(self.recording)

    @property
    def vote(self) -> np.ndarray:
        """What a score counts once: the subject, or the recording where outcomes vary within a subject."""
        return self.recording if self.metadata.outcome_varies else self.subject

    @cached_property
    def stratum(self) -> np.ndarray:
        """The target's stratum of each row, such as its class."""
        return self.target.strata(self.outcome)

    @property
    def subject_outcome(self) -> np.ndarray:
        """A code for each pair of a subject and one of her outcomes."""
        distinct, outcome = np.unique(self.outcome, return_inverse=True)
        return self.subject * len(distinct) + outcome

    @property
    def signal(self) -> SignalBlock | None:
        """The windows of signal, if the learner takes those in place of features."""
        return next((block for block in self.blocks.values() if isinstance(block, SignalBlock)), None)

    def joined(self, *roles: str) -> Block:
        """Join the blocks of these roles side by side, with a row for each row. One alone is not copied."""
        blocks = [block for role in roles for block in self.blocks.values() if block.role == role]
        if len(blocks) == 1 and blocks[0].unit == "window":
            return blocks[0]
        values = [b.values if b.unit == "window" else b.values[getattr(self, b.unit)] for b in blocks]
        names = [name for block in blocks for name in block.columns]
        return Block(np.hstack([np.empty((len(self), 0)), *values]), names)

    @property
    def features(self) -> Block:
        return self.joined("features")

    @property
    def feature_names(self) -> list[str]:
        return [name for block in self.blocks.values() if block.role == "features" for name in block.columns]

    def metadata_frame(self) -> "pd.DataFrame":
        """Each row's subject, recording, cohort, event and covariates. It never holds the outcome."""
        import pandas as pd

        entries = self.metadata.entries
        cohorts = self.metadata.cohorts if len(self.metadata.cohorts) > 1 else [""]  # one alone has no name
        own = [
            {
                "subject": entry.subject,
                "recording": entry.recording,
                "cohort": cohorts[cohort],
                **entry.covariates,
            }
            for entry, cohort in zip(entries, self.metadata.cohort, strict=True)
        ]
        frame = pd.DataFrame(own).iloc[self.recording].reset_index(drop=True)
        return frame.assign(event="" if self.event is None else self.event)

    def with_features(self, values: np.ndarray, columns: Sequence[str]) -> "Rows":
        """The rows with these features in place of all that they have."""
        others = {name: block for name, block in self.blocks.items() if block.role != "features"}
        return replace(self, blocks={"features": Block(values, columns), **others})

    def with_covariates(self, regressed: Levels, predictors: Levels) -> "Rows":
        """The rows with blocks of the covariates to regress out, and of those to learn from."""
        blocks, known = dict(self.blocks), [entry.covariates for entry in self.metadata.entries]
        roles: dict[Literal["covariates", "predictors"], Levels] = {
            "covariates": regressed,
            "predictors": predictors,
        }
        for role, levels in roles.items():
            if levels:
                names, values = encoded(known, levels)
                blocks[role] = Block(values, names, "recording", role)
        return replace(self, blocks=blocks)

    def take(self, which: np.ndarray) -> "Rows":
        """Select rows by a mask or by their places. Features are copied, and signal stays on disk."""
        blocks = {name: _taken(block, which) for name, block in self.blocks.items()}
        event = None if self.event is None else self.event[which]
        return replace(
            self, blocks=blocks, recording=self.recording[which], outcome=self.outcome[which], event=event
        )

    def grouped(self, names: Sequence[str]) -> "Rows":
        """The rows in other groups, given by the name of each recording's group. None means one group."""
        group = _codes(names) if names else np.zeros(len(self.metadata.entries), int)
        return replace(self, metadata=replace(self.metadata, group=group, groups=sorted(set(names))))

    def without_values(self) -> "Rows":
        """The rows without their blocks, for work that needs only the metadata and the outcome."""
        return replace(self, blocks={})

    def one_for_each(self, codes: np.ndarray) -> "Rows":
        """The first row with each of these codes, without its values."""
        return self.without_values().take(np.unique(codes, return_index=True)[1])


def recording_rows(
    cohort: Cohort,
    target: "Target",
    duplicates: Iterable[tuple[str, str]] = (),
    groups: Sequence[str] = (),
    cohorts: Sequence[str] = (),
    pooled: bool = False,
) -> Rows:
    """Make one row for each recording, with no blocks yet.

    `duplicates` are pairs of recordings with one signal. `groups` and `cohorts` name those of each entry.
    """
    entries, target = cohort.entries, target.on(cohort)
    subject = _codes(entry.subject for entry in entries)
    person = subject.copy()
    place = {entry.recording: index for index, entry in enumerate(entries)}
    for first, second in duplicates:
        if first in place and second in place:
            person[person == person[place[second]]] = person[place[first]]
    names, everyone = list(dict.fromkeys(cohorts)), np.zeros(len(entries), int)
    metadata = Metadata(
        entries=target.without_outcomes(entries),
        subject=subject,
        person=person,
        label_block=_codes((e.subject, e.label, e.block or e.recording) for e in entries),
        cohort=np.array([names.index(name) for name in cohorts]) if cohorts else everyone,
        cohorts=names,
        group=everyone,
        groups=(),
        outcome_varies=target.varies(cohort),
        pooled=pooled,
    )
    return Rows({}, metadata, np.arange(len(entries)), target.outcomes(entries), target).grouped(groups)


def unlabelled_rows(entries: Sequence[Entry], target: "Target") -> Rows:
    """Make one row for each new recording, whose outcome is not known."""
    own, everyone = np.arange(len(entries)), np.zeros(len(entries), int)
    metadata = Metadata(entries, own, own, own, everyone, (), everyone, (), outcome_varies=False)
    return Rows({}, metadata, own, np.full(len(entries), np.nan), target)


def _codes(values: Iterable[object]) -> np.ndarray:
    """0, 1, ... in the order of the values as text."""
    texts = [str(value) for value in values]
    code = {text: index for index, text in enumerate(sorted(set(texts)))}
    return np.array([code[text] for text in texts], int)


def _taken(block: Block, which: np.ndarray) -> Block:
    if block.unit != "window":
        return block
    on_disk = isinstance(block.values, MappedWindows)
    return replace(block, values=block.values.subset(which) if on_disk else block.values[which])
