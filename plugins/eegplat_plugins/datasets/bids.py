"""A tree in the Brain Imaging Data Structure."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets._options import Choice, LabFiles, Missing


@dataclass(frozen=True)
class Bids(Choice, LabFiles):
    """A BIDS tree, with labels and covariates from its participants.tsv.

    `label_column` names the classes there, if not group or diagnosis; `threshold` splits a score into
    low and high. `labels` takes another table in its place. `task` and `session` choose recordings, and
    `task` is needed where there are several. Bad channels, channel types, events and the mains frequency
    come from the sidecars. `pattern` takes classes or covariates from the paths, as in sub-{label}*. It,
    `classes`, `where`, `missing`, `labels_vary`, `channels`, `unit`, `line_freq`, `montage` and the `max_`
    limits are as for `folder`. `resample` brings every recording to that rate as it is read.
    """

    path: Path
    task: tuple[str, ...] = ()
    session: tuple[str, ...] = ()
    labels: Path | None = None
    label_column: str | None = None
    threshold: float | None = None
    positive: str | None = None
    pattern: str | None = None
    labels_vary: bool = False
    missing: Missing = field(default=None, hash=False)
    resample: Annotated[float, Gt(0)] | None = None

    listing_options = (
        "path", "task", "session", "labels", "label_column", "threshold", "positive", "pattern",
        "labels_vary", "classes", "where", "missing",
    )  # fmt: skip

    def __post_init__(self) -> None:
        if "{channel}" in (self.pattern or "").lower():
            raise eegplat.UserError("A BIDS file holds all channels. For {channel}, use dataset=folder.")

    def cohort(self) -> eegplat.Cohort:
        root = self._root()
        recordings, passed_over = _recordings(root, self.format_plugins)
        entries, problems = [], []
        for name, files in recordings.items():
            subject = name.partition("/")[0]
            if not re.fullmatch(r"sub-[^_]+(_[^_-]+-[^_]+|_[^_-]+)*_eeg\..+", files[0].name):
                text = f"{name} is not named as BIDS requires. Rename it, or use dataset=folder."
                problems.append(eegplat.Problem(text, about=name, code="not_a_bids_name"))
                continue
            if not files[0].name.startswith(f"{subject}_"):
                text = f"{name} is in another subject's folder. Move or rename it."
                problems.append(eegplat.Problem(text, about=name, code="wrong_subject_folder"))
            entries.append(eegplat.Entry(subject, name, files=files))
        for option, key in (("session", "ses"), ("task", "task")):
            wanted = _chosen(option, getattr(self, option), {_entities(e).get(key, "") for e in entries})
            entries = [entry for entry in entries if _entities(entry).get(key, "") in wanted]

        layout = eegplat.Layout(
            pattern=self.pattern, labels_vary=self.labels_vary, classes=self.classes, where=self.where
        )
        cohort = self._labelled(layout, root, entries) if entries else eegplat.Cohort([])
        cohort = replace(
            cohort,
            entries=[self._with_entities(entry) for entry in cohort.entries],
            common_channels=self.common_channels,
            excluded={**passed_over, **cohort.excluded},
            problems=[*problems, *cohort.problems],
        )
        return layout.select(cohort)

    def read(self, file: Path | Mapping[str, Path]) -> eegplat.Recording:
        recording = super().read(file)
        if self.resample is None or recording.sfreq == self.resample:
            return recording
        eegplat.notice(
            f"Resampled from {recording.sfreq:g} Hz to {self.resample:g} Hz, as dataset.resample asks",
            code="resampled_on_reading",
            fields={"sfreq": f"{recording.sfreq:g}"},
        )
        return recording.resampled(self.resample)

    def header(self, entry: eegplat.Entry) -> eegplat.Recording | None:
        header = super().header(entry)
        return replace(header, sfreq=self.resample) if header and self.resample else header

    def _root(self) -> Path:
        """The folder that holds the subjects, which unzipping may have put one level down."""
        path = Path(self.path).expanduser()
        if path.is_file():
            raise eegplat.UserError(
                f"{path} is a file. dataset.path is the tree's folder; unpack an archive."
            )
        if not path.is_dir():
            raise eegplat.UserError(f"The folder {path} does not exist. Check dataset.path.")
        roots = {found.parent for found in list(path.glob("sub-*/")) or path.glob("[!_.]*/sub-*/")}
        if len(roots) != 1:
            raise eegplat.UserError(
                f"dataset.path={path} is not the root of a BIDS tree: it has no folders named sub-*. "
                "For other layouts, use dataset=folder."
            )
        return roots.pop()

    def _labelled(self, layout: eegplat.Layout, root: Path, entries: list[eegplat.Entry]) -> eegplat.Cohort:
        table = self.labels or root / "participants.tsv"
        is_used = self.labels or self.label_column or self.threshold is not None or table.exists()
        cohort = layout.cohort(
            entries,
            root.resolve().name,
            table if is_used else None,
            label_column=self.label_column,
            threshold=self.threshold,
            positive=self.positive,
            need_labels=False,
            missing=self.missing,
            max_archive_mb=self.max_archive_mb,
        )
        if any(entry.label for entry in cohort.entries):
            return cohort
        missing = [
            *cohort.label_problems,
            "The tree has no participants.tsv to give labels. See dataset.labels.",
        ][0]
        ids = [re.fullmatch(r"sub-([A-Za-z]+)[0-9]+", entry.subject) for entry in entries]
        groups = sorted({found[1] for found in ids if found})
        if all(ids) and 2 <= len(groups) <= len({entry.subject for entry in entries}) / 2:
            missing = eegplat.Problem(
                f"{missing} The ids begin with {' or '.join(groups)}, "
                "which dataset.pattern can make the classes.",
                code="classes_in_ids",
                remedy=getattr(missing, "options", {}) or {"dataset.pattern": "sub-{label}*"},
            )
        return replace(cohort, label_problems=[missing])

    def _with_entities(self, entry: eegplat.Entry) -> eegplat.Entry:
        """Those that `where` names, such as run or acq, become covariates."""
        named = {key: value for key, value in _entities(entry).items() if key in self.where}
        return replace(entry, covariates={**named, **entry.covariates})


def _recordings(
    root: Path, formats: Sequence[eegplat.Format] | None
) -> tuple[dict[str, tuple[Path, ...]], dict[str, str]]:
    """The files of each recording, and the reason why each other file, metadata aside, is passed over."""
    found = [eegplat.find_recordings(folder, formats=formats) for folder in sorted(root.glob("sub-*/"))]
    passed_over = {file: reason for each in found for file, reason in each.passed_over.items()}
    namesakes = defaultdict(list)
    for files in (files for each in found for files in each.recordings):
        if "_eeg." in files[0].name:
            namesakes[files[0].parent, files[0].name.partition("_eeg.")[0]].append(files)
        else:
            passed_over[files[0]] = "not named like sub-01_task-rest_eeg.edf"
    if not namesakes:
        raise eegplat.UserError(f"dataset.path={root} has no files named like sub-01/eeg/sub-01_*_eeg.edf.")
    recordings = {}
    for copies in namesakes.values():
        # A header that is not fetched yet cannot tell that the .eeg beside it is its own.
        files, *others = sorted(
            copies, key=lambda files: (files[0].suffix.lower() == ".eeg", not files[0].exists())
        )
        recordings[files[0].relative_to(root).as_posix()] = files
        passed_over |= {own[0]: "a copy of a recording in another format" for own in others}
    return recordings, {
        file.relative_to(root).as_posix(): reason
        for file, reason in passed_over.items()
        if file.exists() and not file.name.endswith((".json", ".tsv", ".tsv.gz"))
    }


def _entities(entry: eegplat.Entry) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", entry.files[0].name))


def _chosen(option: str, given: tuple[str, ...], present: set[str]) -> set[str]:
    """The tasks or sessions to read. The command line turns `01` into `1`, so zeros do not count."""
    available = ", ".join(sorted(filter(None, present))) or "none"
    if not given and option == "task" and len(present) > 1:
        resting = [f"dataset.task={name}" for name in present if "rest" in name.lower()]
        text = f"The tree has the tasks {available}. Choose one, or list several, in dataset.task."
        raise eegplat.UserError(
            eegplat.Problem(text, code="several_tasks", remedy=resting if len(resting) == 1 else [])
        )
    alike = defaultdict(set)
    for name in present:
        alike[name.lower().lstrip("0")].add(name)
    chosen = set()
    for name in (name.removeprefix("task-").removeprefix("ses-") for name in given):
        if not (found := {name} & present or alike[name.lower().lstrip("0")]):
            raise eegplat.UserError(f"dataset.{option}={name} fits no recording. Available: {available}.")
        chosen |= found
    return chosen or present
