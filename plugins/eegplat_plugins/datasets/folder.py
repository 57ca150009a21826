"""A folder of the user's own recordings."""

import os
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Gt

import eegplat
from eegplat_plugins.datasets._options import Choice, LabFiles, Missing, Sheets


@dataclass(frozen=True)
class Folder(Choice, LabFiles):
    """A folder of recordings in any common format, labelled by a table, by sub-folders or by a pattern.

    Each row of the table `labels` names a subject or a file; `subject_column`, `label_column` and `sheet`
    say where, if their names are unusual, and `sheet` may list several. `missing` lists its codes for no
    value, such as 999. `threshold` splits a score into low and high. With no table, the sub-folders are the
    classes. `pattern` says what each part of a path means, as in
    {label}/{eyes}/{subject}/{channel}.txt; the regular expression `subject_pattern` finds the subject alone.
    `ids_per_class` says that each class numbers its own people, and `labels_vary` allows a subject several
    labels. `classes` keeps or merges classes, and `where` keeps recordings by covariate. `channels` lists
    the channels to read, or is `common`. `sfreq`, `unit`, `columns`, `variable` (.mat) and `sample_bits`
    (Neuroscan) supply what a file leaves open. The `max_` options raise the limits on a file's size.
    """

    path: Path
    labels: Path | None = None
    sheet: Sheets = None
    subject_column: str | None = None
    label_column: str | None = None
    threshold: float | None = None
    positive: str | None = None
    labels_vary: bool = False
    subject_pattern: str | None = None
    sfreq: Annotated[float, Gt(0)] | None = None
    variable: str | None = None
    sample_bits: Literal[16, 32] | None = None
    pattern: str | None = None
    ids_per_class: bool = False
    missing: Missing = field(default=None, hash=False)

    listing_options = (
        "path", "labels", "sheet", "subject_column", "label_column", "threshold", "positive", "labels_vary",
        "subject_pattern", "pattern", "ids_per_class", "classes", "where", "missing",
    )  # fmt: skip

    def __post_init__(self) -> None:
        for option in ("sheet", "subject_column", "label_column", "threshold", "missing"):
            if getattr(self, option) is not None and self.labels is None:
                raise eegplat.UserError(
                    f"dataset.{option} is about a label table. Name one in dataset.labels."
                )
        self._layout()

    def cohort(self) -> eegplat.Cohort:
        entries, passed_over = self._files()
        layout = self._layout()
        cohort = layout.cohort(
            entries,
            Path(self.path).expanduser().resolve().name,
            self.labels,
            self.read,
            [Path(self.path).expanduser() / name for name in passed_over],
            subject_column=self.subject_column,
            label_column=self.label_column,
            threshold=self.threshold,
            positive=self.positive,
            sheet=self.sheet,
            missing=self.missing,
            max_archive_mb=self.max_archive_mb,
        )
        excluded = {**passed_over, **cohort.excluded}
        return layout.select(replace(cohort, common_channels=self.common_channels, excluded=excluded))

    def load(self, entry: eegplat.Entry) -> eegplat.Recording:
        if not entry.part:
            return super().load(entry)
        return self.read(dict(zip(entry.part.split("/"), entry.files, strict=False)))

    def reader_options(self) -> dict[str, Any]:
        own = {"sfreq": self.sfreq, "variable": self.variable, "sample_bits": self.sample_bits}
        return super().reader_options() | own

    def _layout(self) -> eegplat.Layout:
        return eegplat.Layout(**{one.name: getattr(self, one.name) for one in fields(eegplat.Layout)})

    def _files(self) -> tuple[list[eegplat.Entry], dict[str, str]]:
        """An entry for each file of a signal, and the reason why each other file is passed over."""
        path = Path(self.path).expanduser()
        table = os.path.realpath(Path(self.labels).expanduser()) if self.labels else None
        recordings, passed_over = eegplat.find_recordings(path, formats=self.format_plugins)

        def name(file: Path) -> str:
            return file.name if file == path else file.relative_to(path).as_posix()

        excluded = {
            name(file): reason for file, reason in passed_over.items() if os.path.realpath(file) != table
        }
        entries = [
            eegplat.Entry("", name(own[0]), files=own)
            for own in recordings
            if os.path.realpath(own[0]) != table
        ]
        if not entries:
            examples = {reason: name for name, reason in reversed(excluded.items())}
            others = "".join(f" {name} is passed over: {why}." for why, name in list(examples.items())[-3:])
            raise eegplat.UserError(
                f"dataset.path={path} holds no recordings, such as .edf, .set or .csv files.{others}"
            )
        return entries, excluded
