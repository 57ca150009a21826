"""Data sets that are made from MNE objects, `Recording`s and data frames."""

import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from annotated_types import Gt

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.labelling import read_labels
from eegplat.cohorts.layout import Layout
from eegplat.errors import UserError, listed
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import notice
from eegplat.objects.frames import FrameFile, describing_table
from eegplat.recordings.channels import channel_name
from eegplat.recordings.mne_objects import is_mne, recording_from
from eegplat.recordings.montages import montage_name
from eegplat.recordings.signals import Recording
from eegplat.recordings.tables import cell_text
from eegplat.registry.discovery import hold, registry
from eegplat.registry.formats import read_recording
from eegplat.registry.options import plain, validated

Values = str | bool | tuple[str | bool, ...]


@dataclass(frozen=True)
class _HeldEntry(Entry):
    """An entry that carries its signal, so that a worker is sent one recording and not the cohort."""

    signal: Any = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class HeldRecordings(Dataset):
    """Recordings that were given as objects. `from_recordings` describes the options."""

    channels: tuple[str, ...] = ()
    unit: Literal["V", "mV", "uV", "nV", "uncalibrated"] | None = None
    line_freq: Annotated[float, Gt(0)] | None = None
    montage: str | None = None
    label_column: str | None = None
    threshold: float | None = None
    positive: str | None = None
    labels_vary: bool = False
    classes: tuple[str | bool, ...] | dict[str, Values] | None = None
    where: dict[str, Values] = field(default_factory=dict, hash=False)
    simulated: bool = False

    listing_options = ("label_column", "threshold", "positive", "labels_vary", "classes", "where")
    _version = "recordings"
    _name = "recordings"

    def cohort(self) -> Cohort:
        signals, table = vars(self)["_signals"], vars(self)["_table"]
        if files_are_people := "subject" not in table:
            notice(
                "Each recording is taken for a different person. If a person has several, the scores leak: "
                "give from_recordings the subjects",
                code="objects_are_people",
            )
            table = table.assign(subject=table["file"])
        # The cache trusts that a simulated entry always has the same signal, and an object can be edited.
        part = uuid.uuid4().hex if self.simulated else ""
        cohort = read_labels(
            table,
            [_HeldEntry("", name, part=part, signal=signal) for name, signal in signals.items()],
            subject_column="subject",
            label_column=self.label_column or ("label" if "label" in table else None),
            threshold=self.threshold,
            positive=self.positive,
            need_labels=False,
            source="the arguments of from_recordings",
        )
        cohort = replace(
            cohort,
            title=self._name,
            labels_vary=self.labels_vary,
            simulated=self.simulated,
            common_channels=self.channels == ("common",),
            files_are_people=files_are_people,
        )
        return Layout(classes=self.classes, where=self.where).select(cohort)

    def load(self, entry: Entry) -> Recording:
        signal = entry.signal if isinstance(entry, _HeldEntry) else vars(self)["_signals"][entry.recording]
        if is_mne(signal):
            return recording_from(signal, entry.recording, **self._reader_options)
        if self.unit not in (None, "uV", "uncalibrated"):
            raise UserError(
                f"A Recording holds microvolts, so unit={self.unit} cannot apply. Scale its data."
            )
        calibrated = signal.calibrated if self.unit is None else self.unit == "uV"
        picked = signal.pick([*map(channel_name, self._reader_options["channels"])] or signal.channels)
        montage = montage_name(self.montage) if self.montage else picked.montage
        return replace(
            picked, calibrated=calibrated, line_freq=self.line_freq or picked.line_freq, montage=montage
        )

    def read(self, file: Path) -> Recording:
        return read_recording(file, formats=self.format_plugins, **self._reader_options)

    @property
    def _reader_options(self) -> dict[str, Any]:
        channels = () if self.channels == ("common",) else self.channels
        return {"channels": channels, "unit": self.unit, "line_freq": self.line_freq, "montage": self.montage}

    def __getstate__(self) -> dict[str, Any]:
        """A run's own copy goes to its workers with each task, whose entry brings the one signal needed."""
        is_in_a_run = "_asked" in vars(self)
        return {
            k: v for k, v in vars(self).items() if not (is_in_a_run and k in ("_held", "_signals", "_table"))
        }


def from_recordings(
    recordings: Any,
    labels: Any = None,
    subjects: Any = None,
    covariates: Any = None,
    *,
    name: str = "recordings",
    **options: Any,
) -> Dataset:
    """Make a data set from MNE objects or `Recording`s, to give as `dataset=`.

    The objects are converted as `Recording.from_mne` does it, each when it is needed. They are neither
    copied nor changed, so one that is not loaded stays on disk, and a later edit counts in the next run.

    Args:
        recordings: A list of `mne.io.Raw`, `mne.Epochs` or `Recording` objects, or a dict of them by id.
        labels: Each recording's class, as a list in the same order. A dict or a `Series` may give them by the
            id of the recording or of the subject. A run with `target=` needs none.
        subjects: Each recording's person, likewise. Without it, each recording is a different person.
        covariates: Such as age, sex, `site` and symptom scores: a data frame, or a dict of columns. Its rows
            are found like the labels.
        name: What tables call the cohort.
        options: `channels`, `unit`, `line_freq`, `montage`, `label_column` (among the covariates),
            `threshold`, `positive`, `labels_vary`, `classes` and `where`, as for `dataset=folder`.
            `simulated=True` marks every result as simulated.

    Returns:
        A data set for `run`, `sweep`, `inspect`, `features` and `predict`, or for one of `cohorts={...}`.

    Example:
        >>> files = sorted(Path("recordings").glob("*/*.edf"))
        >>> raws = [mne.io.read_raw_edf(file, verbose=False) for file in files]
        >>> data = eegplat.from_recordings(raws, [f.parent.name for f in files], [f.stem for f in files])
        >>> eegplat.inspect(dataset=data).classes
        {'control': 5, 'patient': 5}
    """
    ids, signals = _signals(recordings)
    table = describing_table(len(signals), ids, labels, subjects, covariates)
    if ids is None:
        table.insert(
            0, "file", _ids_from(table["subject"].tolist() if "subject" in table else None, len(table))
        )
    dataset = validated(HeldRecordings, plain(options), "dataset.")
    vars(dataset)["_name"] = _checked_name(name)
    hold(dataset, {"_signals": dict(zip(table["file"], signals, strict=True)), "_table": table})
    return dataset


def from_table(frame: pd.DataFrame, *, name: str = "frame", **options: Any) -> TableDataset:
    """Make a data set from a data frame of ready features, to give as `dataset=`.

    The frame is read by the rules of `dataset=table`, from a temporary copy. Edits that are made to the frame
    afterwards need a new call.

    Args:
        frame: One row for each window or person, with a column or a named index that holds the subject.
        name: What tables call the cohort.
        options: Those of `dataset=table`, such as `subject_column`, `label_column` and `features`. `labels`
            may be a second data frame.

    Returns:
        A data set for `run`, `sweep`, `inspect`, `features` and `predict`, or for one of `cohorts={...}`.

    Example:
        >>> frame = eegplat.features("features=hjorth", "dataset.subjects=10", "dataset.seconds=8")
        >>> eegplat.inspect(dataset=eegplat.from_table(frame)).subjects
        10
    """
    if not isinstance(frame, pd.DataFrame):
        raise UserError(
            f"from_table takes a pandas DataFrame: got an object of the type {type(frame).__name__}. For an "
            "array, use pandas.DataFrame(array, columns=...). For a file, use dataset=table."
        )
    if "path" in options:
        raise UserError("from_table reads the frame, so it takes no path. For a file, use dataset=table.")
    frames = {key: value for key, value in options.items() if isinstance(value, pd.DataFrame)}
    files = {key: FrameFile(value, key) for key, value in frames.items()}
    return _table({"path": FrameFile(frame, _checked_name(name)), **files}, name, options)


def without_data(version: str) -> Dataset:
    """Make the reader of new files for a model whose training data were objects."""
    return (
        HeldRecordings()
        if version == HeldRecordings._version
        else _table({"path": Path("frame")}, "frame", {})
    )


def _table(files: Mapping[str, Any], name: str, options: Mapping[str, Any]) -> TableDataset:
    values = plain({**options, **dict.fromkeys(files, name)})
    dataset: TableDataset = validated(registry().find("dataset", "table").cls, values, "dataset.")
    vars(dataset).update(_name=name, _version="frame")
    hold(dataset, files)
    return dataset


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip() or set(name) & set('/\\:*?"<>|'):
        raise UserError(f"name must be a text that could also name a file: got {name!r}.")
    return name


def _signals(recordings: Any) -> tuple[list[str] | None, list[Any]]:
    """The ids, if the user gave any, and the objects."""
    ids = None
    if isinstance(recordings, Mapping):
        ids, recordings = [cell_text(key) for key in recordings], recordings.values()
        if repeated := [key for key, count in Counter(ids).items() if count > 1 or not key]:
            raise UserError(f"Each recording needs an id of its own: got {listed(map(repr, repeated))}.")
    is_one = is_mne(recordings) or isinstance(recordings, str) or not isinstance(recordings, Iterable)
    signals = [recordings] if is_one else list(recordings)
    for signal in signals:
        if not (is_mne(signal) or isinstance(signal, Recording)):
            raise UserError(
                "from_recordings takes a list or a dict of mne.io.Raw, mne.Epochs or eegplat.Recording "
                f"objects: got an object of the type {type(signal).__name__}. An array of microvolts becomes "
                "one with eegplat.Recording(array, sfreq, channels), and dataset=folder reads files."
            )
    if not signals:
        raise UserError("from_recordings got no recording.")
    return ids, signals


def _ids_from(subjects: Sequence[str] | None, count: int) -> list[str]:
    """Name each recording after its subject, or else by its position from 0."""
    if subjects is None:
        return [f"recording_{number:0{len(str(count - 1))}}" for number in range(count)]
    if len(set(subjects)) == count:
        return list(subjects)
    seen: Counter[str] = Counter()
    ids = []
    for subject in subjects:
        seen[subject] += 1
        ids.append(f"{subject}_recording_{seen[subject]}")
    return ids
