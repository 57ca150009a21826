"""What a data set knows before it reads any signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Entry:
    """One recording in a cohort's listing.

    recording   An id that is unique in the cohort.
    label       The class, or None if there is none.
    files       Every file that the signal is read from, the main one first. Their content keys the cache.
    part        Which piece of the file, where one file holds several: a trial, a member of an archive.
    covariates  Such as age, sex and `site`. Leave out a value that is missing.
    block       Where labels vary within a subject: recordings that share a block got their label together.
    """

    subject: str
    recording: str
    label: str | None = None
    files: Sequence[Path] = ()
    part: str = ""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    block: str | None = None


@dataclass(frozen=True)
class Cohort:
    """A data set's listing.

    positive         The class that sensitivity refers to, among two.
    labels_vary      Whether one subject may have several labels; each recording then gets its own vote.
    simulated        Marks every output as simulated.
    common_channels  Use the channels that all recordings share, instead of refusing a difference.
    excluded         What was passed over, with the reason. The run records it.
    problems         Faults of the listing. `inspect` shows them all; a run refuses to start.
    title            What tables call the cohort, if the plugin's name would not tell.
    """

    entries: Sequence[Entry]
    positive: str | None = None
    labels_vary: bool = False
    simulated: bool = False
    common_channels: bool = False
    excluded: Mapping[str, str] = field(default_factory=dict)
    problems: Sequence[str] = ()
    title: str | None = None
