"""What a data set knows before it reads any signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegplat.errors import readable


@dataclass(frozen=True)
class Entry:
    """One recording in a cohort's listing.

    Attributes:
        subject: The person's id. Splits keep a subject's recordings together.
        recording: An id that is unique in the cohort.
        label: The class, or None if there is none.
        files: Every file that the signal is read from, the main one first. Their content keys the cache.
        part: Which piece of the files is meant: a trial, a member of an archive, the channel of each file.
        covariates: Such as age, sex and `site`. Leave out a value that is missing.
        block: Where labels vary within a subject: recordings that share a block got their label together.

    Example:
        >>> eegplat.Entry("S01", "S01_rest", "adhd", files=[Path("S01_rest.edf")], covariates={"age": 9})
    """

    subject: str
    recording: str
    label: str | None = None
    files: Sequence[Path] = ()
    part: str = ""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    block: str | None = None

    def __post_init__(self) -> None:
        # Any of these may be a part of a file's name, in whatever encoding.
        for name in ("subject", "recording", "label", "block"):
            object.__setattr__(self, name, _readable(getattr(self, name)))
        if any(isinstance(value, str) and not value.isascii() for value in self.covariates.values()):
            object.__setattr__(self, "covariates", {k: _readable(v) for k, v in self.covariates.items()})


@dataclass(frozen=True)
class Cohort:
    """A data set's listing.

    Attributes:
        entries: The recordings.
        positive: The class that sensitivity refers to, among two.
        labels_vary: Whether one subject may have several labels; each recording then gets its own vote.
        simulated: Marks every output as simulated.
        common_channels: Use the channels that all recordings share, instead of refusing a difference.
        excluded: What was passed over, with the reason. The run records it.
        problems: Faults of the listing, as strings or `Problem`s. `inspect` shows them, and no run starts.
        title: What tables call the cohort, if the plugin's name would not tell.
        label_problems: Faults that stop `run`, but not `features`, which needs no labels.
        label_source: What gave the labels, such as `the column dx of people.csv`. Every result names it.
        files_are_people: Whether each file was taken for a person, since nothing else named the subjects.

    Example:
        >>> entries = [eegplat.Entry("S01", "S01", "adhd"), eegplat.Entry("S02", "S02", "control")]
        >>> eegplat.Cohort(entries, positive="adhd", excluded={"S03": "fell asleep"})
    """

    entries: Sequence[Entry]
    positive: str | None = None
    labels_vary: bool = False
    simulated: bool = False
    common_channels: bool = False
    excluded: Mapping[str, str] = field(default_factory=dict)
    problems: Sequence[str] = ()
    title: str | None = None
    label_problems: Sequence[str] = ()
    label_source: str = ""
    files_are_people: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "excluded", {_readable(name): why for name, why in self.excluded.items()})
        for name in ("title", "label_source"):
            object.__setattr__(self, name, _readable(getattr(self, name)))


def _readable(value: Any) -> Any:
    return readable(value) if isinstance(value, str) else value
