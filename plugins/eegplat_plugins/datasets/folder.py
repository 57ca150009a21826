"""A folder of the user's own recordings."""

import csv
from dataclasses import dataclass
from pathlib import Path

import eegplat


@dataclass(frozen=True)
class Folder(eegplat.Dataset):
    """A folder of EDF recordings, labelled by a table with the columns file, subject and label."""

    path: Path
    labels: Path | None = None
    positive: str | None = None
    labels_vary: bool = False

    listing_options = ("path", "labels", "positive", "labels_vary")

    def cohort(self) -> eegplat.Cohort:
        lines = self.labels.read_text().splitlines() if self.labels else []
        rows = {row["file"]: row for row in csv.DictReader(lines)}
        entries = []
        for files in eegplat.find_recordings(self.path):
            name = files[0].relative_to(self.path)
            row = rows.get(name.as_posix(), {"subject": name.stem, "label": name.parent.name or None})
            entries.append(eegplat.Entry(row["subject"], name.as_posix(), row["label"], files))
        return eegplat.Cohort(entries, positive=self.positive, labels_vary=self.labels_vary)
