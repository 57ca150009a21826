"""The anxious states of Baghdadi and others, arXiv:1901.02942, doi:10.21227/barx-we60."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

import eegplat
from eegplat_plugins.datasets._public_files import files_named, repeats

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
LEVELS = ("normal", "light", "moderate", "severe")
SFREQ = 128.0
LINE_FREQ = 50.0


@dataclass(frozen=True)
class Dasps(eegplat.Dataset):
    """Anxiety in 23 people, 12 trials of 15 s each; 14 channels, 128 Hz, filtered to 4-45 Hz.

    `path` holds S01.mat to S23.mat from IEEE DataPort (doi:10.21227/barx-we60). `rule` grades a trial as
    normal, light, moderate or severe: from its valence and arousal, as Daneshmand-Bahman and Goshvarpour
    (`paper`) or the data set's `authors` did, or from the person's `hamilton` score afterwards.
    `levels=2` sets low (normal, light) against high; `levels=4` keeps the grades; `positive` sets one
    grade against the rest.
    """

    path: Path
    rule: Literal["paper", "authors", "hamilton"] = "paper"
    levels: Literal[2, 4] = 2
    positive: Literal["normal", "light", "moderate", "severe"] | None = None

    listing_options = ("path", "rule", "levels", "positive")

    def cohort(self) -> eegplat.Cohort:
        entries, problems = [], []
        for file in files_named(self.path, r"S\d+\.mat", "the files S01.mat to S23.mat"):
            subject = file.stem.upper()
            try:
                levels = self._levels(file)
            except eegplat.UserError as error:
                problems.append(eegplat.Problem(str(error), about=file.name, code="unreadable"))
                continue
            for trial, level in enumerate(levels):
                entries.append(
                    eegplat.Entry(
                        subject,
                        f"{subject}/trial{trial + 1:02}",
                        self._label(level),
                        (file,),
                        part=str(trial),
                        block=f"{subject}/situation{trial // 2 + 1}",
                    )
                )
        return eegplat.Cohort(
            entries,
            positive=self.positive or ("high" if self.levels == 2 else None),
            labels_vary=self.rule != "hamilton",
            problems=problems + repeats(entry for entry in entries if entry.part == "0"),
            label_source=f"the ratings in each file, graded by dataset.rule={self.rule}",
        )

    def load(self, entry: eegplat.Entry) -> eegplat.Recording:
        whole = _last_read(self, entry.files[0], *_state(entry.files[0]))
        if int(entry.part) >= len(whole.segments):
            raise eegplat.UserError(f"{entry.files[0]} has more ratings than trials. Download it again.")
        start, stop = whole.segments[int(entry.part)]
        return eegplat.Recording(whole.data[:, start:stop].copy(), SFREQ, CHANNELS, line_freq=LINE_FREQ)

    def read(self, file: Path) -> eegplat.Recording:
        if file.suffix.lower() != ".mat":
            return eegplat.read_recording(file)
        return eegplat.read_recording(file, channels=CHANNELS, sfreq=SFREQ, unit="uV", line_freq=LINE_FREQ)

    def _levels(self, file: Path) -> list[str]:
        try:
            content = _ratings(file, *_state(file))
            ratings = [(float(valence), float(arousal)) for valence, arousal in content["labels"]]
            if self.rule == "hamilton":
                afterwards = float(np.ravel(content["hamilton"])[1])
                return [LEVELS[np.searchsorted([12, 20, 25], afterwards)]] * len(ratings)
        except Exception as error:  # a damaged file fails in many ways inside SciPy and HDF5
            raise eegplat.UserError(
                f"{file} has no readable DASPS ratings (`labels` and `hamilton`). Download it again."
            ) from error
        return [_level(valence, arousal, self.rule) for valence, arousal in ratings]

    def _label(self, level: str) -> str:
        if self.positive:
            return level if level == self.positive else "rest"
        if self.levels == 2:
            return "low" if level in LEVELS[:2] else "high"
        return level

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        source = "the person's Hamilton score" if self.rule == "hamilton" else "its rated valence and arousal"
        return (
            "The data were the public DASPS recordings of people who recalled anxious situations, already "
            f"filtered to 4-45 Hz. Each trial's anxiety was graded from {source}."
        )

    def citations(self) -> list[str]:
        return [
            "Baghdadi, et al. arXiv:1901.02942. Data set, IEEE DataPort. doi:10.21227/barx-we60",
        ]


def _state(file: Path) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=64)
def _ratings(file: Path, *state: int) -> dict[str, Any]:
    """Every job of a sweep lists the cohort again."""
    from pymatreader import read_mat

    return read_mat(file, variable_names=["labels", "hamilton"])


@lru_cache(maxsize=1)
def _last_read(dataset: Dasps, file: Path, *state: int) -> eegplat.Recording:
    """Twelve entries in a row come from one file."""
    return dataset.read(file)


def _level(valence: float, arousal: float, rule: str) -> str:
    """The first grade that fits. The two rules differ only in which upper bounds of arousal they include."""
    paper = rule == "paper"
    if valence <= 2 and (7 <= arousal < 9 or (arousal == 9 and not paper)):
        return "severe"
    if 2 <= valence <= 4 and (6 <= arousal < 7 or (arousal == 7 and paper)):
        return "moderate"
    if 4 <= valence <= 5 and (5 <= arousal < 6 or (arousal == 6 and paper)):
        return "light"
    return "normal"
