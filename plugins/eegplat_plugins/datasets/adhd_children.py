"""The children of Nasrabadi, Allahverdy, Samavati and Mohammadi (2020), doi:10.21227/rzfh-zn36."""

import io
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import eegplat
from eegplat_plugins.datasets._public_files import files_named, repeats

CHANNELS = (
    "Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2",
    "F7", "F8", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz",
)  # fmt: skip
SFREQ = 128.0
LINE_FREQ = 50.0


@dataclass(frozen=True)
class AdhdChildren(eegplat.Dataset):
    """61 children with ADHD and 60 controls in a visual attention task; 19 channels, 128 Hz, uncalibrated.

    `path` holds the folders ADHD_part1 to Control_part2 from IEEE DataPort (doi:10.21227/rzfh-zn36),
    or the single file adhdata.csv from Kaggle.
    """

    path: Path

    listing_options = ("path",)

    def cohort(self) -> eegplat.Cohort:
        expected = "the .mat files in folders such as ADHD_part1 and Control_part1, or adhdata.csv"
        files = files_named(self.path, r".+\.mat|adhdata.*\.csv", expected)
        if matrices := [file for file in files if file.suffix.lower() == ".mat"]:
            named = [(file.stem, file.absolute().parent.name, file, "") for file in matrices]
        else:
            named = [(child, group, file, child) for file in files for child, group in _rows_of(file)]
        entries, problems = [], []
        for child, group, file, part in named:
            if label := re.match("adhd|control", group.lower()):
                entries.append(eegplat.Entry(child, child, label[0], (file,), part))
            else:
                text = (
                    f"{child} in {file} is filed under '{group}', which is neither ADHD nor Control. "
                    "Keep the download's own names, or use dataset=folder."
                )
                problems.append(eegplat.Problem(text, about=child, code="no_class_folder"))
        source = "the names of the folders" if matrices else f"the column Class of {files[0].name}"
        return eegplat.Cohort(
            entries, positive="adhd", problems=problems + repeats(entries), label_source=source
        )

    def load(self, entry: eegplat.Entry) -> eegplat.Recording:
        if not entry.part:
            return self.read(entry.files[0])
        import pandas as pd

        file = entry.files[0]
        spans = [
            span for (child, _), found in _rows_of(file).items() if child == entry.part for span in found
        ]
        with file.open("rb") as stream:
            pieces = [stream.readline()]
            for start, stop in spans:
                stream.seek(start)
                pieces.append(stream.read(stop - start))
        try:
            table = pd.read_csv(io.BytesIO(b"".join(pieces))).rename(columns=eegplat.channel_name)
            data = table[list(CHANNELS)].to_numpy(float).T
        except (KeyError, ValueError) as error:
            raise eegplat.UserError(
                f"The rows of {entry.part} in {file} are not numbers under the 19 channel names. "
                "Download the file again."
            ) from error
        return eegplat.Recording(data, SFREQ, CHANNELS, calibrated=False, line_freq=LINE_FREQ)

    def read(self, file: Path) -> eegplat.Recording:
        if file.suffix.lower() not in (".mat", ".csv"):
            return eegplat.read_recording(file)
        if file.name.lower().startswith("adhdata") and len(children := _rows_of(file)) > 1:
            raise eegplat.UserError(
                f"{file} holds {len(children)} children. Save one child's rows as a file."
            )
        return eegplat.read_recording(
            file, channels=CHANNELS, sfreq=SFREQ, unit="uncalibrated", line_freq=LINE_FREQ
        )

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The data were public recordings of children with ADHD and controls in a visual attention task."
        )

    def citations(self) -> list[str]:
        return [
            (
                "Nasrabadi, Allahverdy, Samavati and Mohammadi (2020). Data set, IEEE DataPort. "
                "doi:10.21227/rzfh-zn36"
            ),
        ]


def _rows_of(file: Path) -> dict[tuple[str, str], list[tuple[int, int]]]:
    """The byte ranges of each (ID, Class) in adhdata.csv, so that loading a child parses only its rows."""
    status = file.stat()
    return _index(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _index(file: Path, *version: int) -> dict[tuple[str, str], list[tuple[int, int]]]:
    def cells(line: bytes) -> list[str]:
        return [cell.strip('"\r\n ') for cell in line.decode("utf-8-sig", "replace").split(",")]

    spans: dict[tuple[str, str], list[tuple[int, int]]] = {}
    with file.open("rb") as stream:
        header = stream.readline()
        if (last := [name.lower() for name in cells(header)[-2:]]) not in (["class", "id"], ["id", "class"]):
            raise eegplat.UserError(f"{file} should end in the columns Class and ID. Download it again.")
        start = len(header)
        for key, lines in groupby(stream, key=lambda line: line.rstrip().rsplit(b",", 2)[1:]):
            stop = start + sum(map(len, lines))
            if len(key) == 2:
                row = dict(zip(last, cells(b",".join(key)), strict=True))
                spans.setdefault((row["id"], row["class"]), []).append((start, stop))
            start = stop
    return spans
