"""The students of Gruendler, Cavanagh and others (2009), data set d008 of PRED+CT."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import eegplat
from eegplat_plugins.datasets._layout import files_named, repeats

COLUMNS = ("ID", "OCI", "Sex", "Age", "BDI")


@dataclass(frozen=True)
class OcdFlankers(eegplat.Dataset):
    """46 students with high or low obsessive-compulsive scores in a flankers task; 500 Hz.

    `path` holds Info.xlsx and the files such as 901flankers.cnt from PRED+CT (d008). An OCI score of
    `threshold` or more is high. They are not patients. Nearly all the `_ready` files, which were already
    processed, are of high scorers: the covariate `processed` marks them.
    """

    path: Path
    threshold: float = 21.0

    listing_options = ("path", "threshold")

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
        return replace(
            cohort,
            common_channels=True,
            excluded={**cohort.excluded, **{e.files[0].name: "the unprocessed file is used" for e in spare}},
            problems=[*cohort.problems, *repeats(entries)],
        )

    def read(self, file: Path) -> eegplat.Recording:
        is_own = re.search("flankers", file.name, re.IGNORECASE)
        return eegplat.read_recording(file, sample_bits=32 if is_own else None, line_freq=60.0)


def _entry(file: Path) -> eegplat.Entry:
    subject, _, rest = file.stem.lower().partition("flankers")
    return eegplat.Entry(subject, subject, files=(file,), covariates={"processed": "yes" if rest else "no"})
