"""A folder of the user's own recordings."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets._lab_files import LabFiles
from eegplat_plugins.datasets._subjects import (
    classes_by_folder,
    subject_by_pattern,
    subjects_by_file,
    warn_of_namesakes,
    with_one_spelling,
)


@dataclass(frozen=True)
class Folder(LabFiles):
    """A folder of recordings in any common format, labelled by a table or by sub-folders.

    Each row of the table `labels` names a subject or a file; `subject_column`, `label_column` and `sheet`
    say where, if their names are unusual. `threshold` splits a score into low and high. With no table,
    the sub-folders are the classes. Each file is a subject unless the table or the regular expression
    `subject_pattern` says otherwise. `labels_vary` allows a subject several labels. `channels` lists the
    channels to read, or is `common`. `sfreq`, `unit`, `variable` (.mat) and `sample_bits` (Neuroscan)
    supply what a file leaves open. The `max_` options raise the limits on a file's size.
    """

    path: Path
    labels: Path | None = None
    sheet: str | None = None
    subject_column: str | None = None
    label_column: str | None = None
    threshold: float | None = None
    positive: str | None = None
    labels_vary: bool = False
    subject_pattern: str | None = None
    sfreq: Annotated[float, Gt(0)] | None = None
    variable: str | None = None
    sample_bits: Literal[16, 32] | None = None

    listing_options = (
        "path", "labels", "sheet", "subject_column", "label_column", "threshold", "positive", "labels_vary",
        "subject_pattern",
    )  # fmt: skip

    def __post_init__(self) -> None:
        for option in ("sheet", "subject_column", "label_column", "threshold"):
            if getattr(self, option) is not None and self.labels is None:
                raise eegplat.UserError(
                    f"dataset.{option} is about a label table. Name one in dataset.labels."
                )
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise eegplat.UserError(
                f"dataset.subject_pattern={self.subject_pattern} is not a regular expression: {error}. "
                "For names like S01_rest.edf, S[0-9]+ will do."
            ) from None

    def cohort(self) -> eegplat.Cohort:
        entries, excluded, problems = self._unlabelled()
        cohort = self._by_table(self.labels, entries) if self.labels else self._by_folder(entries)
        named = all(entry.subject for entry in cohort.entries)
        row_numbers = {entry.subject for entry in cohort.entries if entry.subject.isdecimal()}
        if not self.subject_pattern and len(row_numbers) == len(cohort.entries):
            warn_of_namesakes(cohort.entries, self.labels_vary)
        return replace(
            cohort,
            entries=cohort.entries if named else subjects_by_file(cohort.entries, self.labels_vary),
            title=Path(self.path).resolve().name,
            labels_vary=self.labels_vary,
            common_channels=self.common_channels,
            excluded={**excluded, **cohort.excluded},
            problems=[*problems, *cohort.problems],
        )

    def reader_options(self) -> dict[str, Any]:
        own = {"sfreq": self.sfreq, "variable": self.variable, "sample_bits": self.sample_bits}
        return super().reader_options() | own

    def _unlabelled(self) -> tuple[list[eegplat.Entry], dict[str, str], list[str]]:
        path = Path(self.path).expanduser()
        table = Path(self.labels).expanduser().resolve() if self.labels else None
        recordings, passed_over = eegplat.find_recordings(path)

        def name(file: Path) -> str:
            return file.name if file == path else file.relative_to(path).as_posix()

        excluded = {name(file): reason for file, reason in passed_over.items() if file.resolve() != table}
        if not (recordings := [files for files in recordings if files[0].resolve() != table]):
            others = "".join(f" {name} is passed over: {why}." for name, why in list(excluded.items())[:3])
            raise eegplat.UserError(
                f"dataset.path={path} holds no recordings, such as .edf, .set or .csv files.{others}"
            )
        entries, problems = [], []
        for files in recordings:
            recording = name(files[0])
            subject = subject_by_pattern(self.subject_pattern, recording) if self.subject_pattern else ""
            if self.subject_pattern and not subject:
                problems.append(f"dataset.subject_pattern={self.subject_pattern} finds no id in {recording}.")
            else:
                entries.append(eegplat.Entry(subject, recording, files=files))
        return with_one_spelling(entries), excluded, problems

    def _by_table(self, table: Path, entries: list[eegplat.Entry]) -> eegplat.Cohort:
        return eegplat.read_labels(
            table,
            entries,
            subject_column=self.subject_column,
            label_column=self.label_column,
            threshold=self.threshold,
            positive=self.positive,
            sheet=self.sheet,
            max_archive_mb=self.max_archive_mb,
        )

    def _by_folder(self, entries: list[eegplat.Entry]) -> eegplat.Cohort:
        labels = classes_by_folder([entry.recording for entry in entries], Path(self.path).resolve().name)
        entries = [replace(entry, label=label) for entry, label in zip(entries, labels, strict=True)]
        loose = {e.recording: "in no class's folder" for e in entries if e.label is None and any(labels)}
        kept = [entry for entry in entries if entry.recording not in loose]
        return eegplat.Cohort(kept, positive=self.positive, excluded=loose)
