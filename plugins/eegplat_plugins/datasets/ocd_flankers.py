"""The students of Gruendler, Cavanagh and others (2009), data set d008 of PRED+CT."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import eegplat
from eegplat_plugins.datasets._public_files import files_named, repeats

COLUMNS = ("ID", "OCI", "Sex", "Age", "BDI")


@dataclass(frozen=True)
class OcdFlankers(eegplat.Dataset):
    """46 students with high or low obsessive-compulsive scores in a flankers task; 500 Hz.

    `path` holds Info.xlsx and the files such as 901flankers.cnt from PRED+CT (d008). An OCI score of
    `threshold` or more is high. They are not patients. Nearly all the `_ready` files, which were already
    processed, are of high scorers: the covariate `processed` marks them, and `processed=false` leaves them
    out. `subjects` keeps only those ids, and `exclude` drops those.
    """

    path: Path
    threshold: float = 21.0
    subjects: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    processed: bool | None = None

    listing_options = ("path", "threshold", "subjects", "exclude", "processed")

    def cohort(self) -> eegplat.Cohort:
        files = files_named(self.path, r"\d+flankers(_ready)?\.cnt", "files such as 901flankers.cnt")
        found = [_entry(file) for file in files]
        raw = {entry.subject for entry in found if entry.covariates["processed"] == "no"}
        spare = [entry for entry in found if entry.covariates["processed"] == "yes" and entry.subject in raw]
        entries = [entry for entry in found if entry not in spare]

        info = files_named(self.path, r"Info\.xlsx", "Info.xlsx")[0]
        table = eegplat.read_table(info, expected=COLUMNS, sheet="SELECT")
        if not {"ID", "OCI"} <= set(table.columns):
            raise eegplat.UserError(f"The sheet SELECT of {info} lacks ID or OCI. Download it again.")
        people = table.loc[table["ID"].str.isdecimal(), table.columns.intersection(COLUMNS)]
        cohort = eegplat.read_labels(
            people, entries, label_column="OCI", threshold=self.threshold, source=info.name
        )
        left_out = self._left_out(entries)
        return replace(
            cohort,
            entries=[entry for entry in cohort.entries if entry.subject not in left_out],
            common_channels=True,
            excluded={
                **cohort.excluded,
                **{entry.files[0].name: "the unprocessed file is used" for entry in spare},
                **left_out,
            },
            problems=[*cohort.problems, *repeats(entries)],
        )

    def read(self, file: Path) -> eegplat.Recording:
        is_own = re.search("flankers", file.name, re.IGNORECASE)
        return eegplat.read_recording(file, sample_bits=32 if is_own else None, line_freq=60.0)

    def _left_out(self, entries: Sequence[eegplat.Entry]) -> dict[str, str]:
        """The subjects that the options drop, each with the reason."""
        known = sorted({entry.subject for entry in entries})
        for option in ("subjects", "exclude"):
            if absent := [name for name in getattr(self, option) if name not in known]:
                raise eegplat.UserError(
                    f"dataset.{option} has {', '.join(absent)}, of which {self.path} holds no recording. "
                    f"The ids there are {', '.join(known)}."
                )
        reasons = {}
        for entry in entries:
            if self.subjects and entry.subject not in self.subjects:
                reasons[entry.subject] = "not in dataset.subjects"
            elif entry.subject in self.exclude:
                reasons[entry.subject] = "in dataset.exclude"
            elif self.processed not in (None, entry.covariates["processed"] == "yes"):
                reasons[entry.subject] = f"dataset.processed is {str(self.processed).lower()}"
        if len(reasons) == len(known):
            raise eegplat.UserError(
                "dataset.subjects, exclude and processed leave no one. Loosen one of them."
            )
        return reasons

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The data were public recordings of students in a flankers task, who were not patients. A "
            f"score of {self.threshold:g} or more on the Obsessive-Compulsive Inventory counted as high."
        )

    def citations(self) -> list[str]:
        return [
            "Gruendler, Cavanagh, et al. (2009). Neuropsychologia. Data set d008 of PRED+CT.",
        ]


def _entry(file: Path) -> eegplat.Entry:
    subject, _, rest = file.stem.lower().partition("flankers")
    return eegplat.Entry(subject, subject, files=(file,), covariates={"processed": "yes" if rest else "no"})
