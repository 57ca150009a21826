"""The checks of a format, on the files that it gives as examples."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from eegplat.authoring.conformance.verdicts import Checks, expect
from eegplat.errors import UserError, listed
from eegplat.extraction.summary import signal_digest
from eegplat.recordings.formats.catalogue import plugin_for
from eegplat.recordings.formats.plugged import FileContents
from eegplat.recordings.signals import Recording
from eegplat.registry.formats import read_recording
from eegplat.registry.plugin import Format


def format_checks(plugin: Format) -> Checks:
    trial = _Trial(plugin, TemporaryDirectory())
    return {
        "examples": trial.examples,
        "times": trial.times,
        "channels and units": trial.channels_and_units,
        "repeatable": trial.repeatable,
        "companions": trial.companions,
        "cut short": trial.cut_short,
    }


@dataclass(frozen=True)
class _Trial:
    plugin: Format
    scratch: TemporaryDirectory[str]

    @cached_property
    def contents(self) -> dict[Path, FileContents]:
        files = map(Path, self.plugin.examples(self._folder("examples")))
        return {file: self.plugin.read(file) for file in files}

    def examples(self) -> None:
        expect(self.contents, "There is no file to check it on. Give it the method examples(self, folder).")
        for file, found in self.contents.items():
            expect(plugin_for(file, [self.plugin]), f"Its extensions or `recognises` rule out {file.name}.")
            expect(isinstance(found, FileContents), f"read must return a FileContents: got {type(found)}.")
            channels, samples = np.shape(found.data)
            expect(channels < samples, f"data must be (channels, samples): got ({channels}, {samples}).")

    def times(self) -> None:
        for file, found in self.contents.items():
            seconds = np.shape(found.data)[1] / (found.sfreq or 1)
            times = [*found.breaks, *(pair[0] for pair in (*found.events, *found.bad_stretches))]
            outside = [time for time in times if not 0 <= time <= seconds]
            expect(
                not outside,
                f"{file.name} lasts {seconds:g} s, and has an event or break at {listed(outside, 3)}. "
                "Give seconds from the first sample.",
            )

    def channels_and_units(self) -> None:
        for file in self.contents:
            self._recording(file)

    def repeatable(self) -> None:
        for file, first in reversed(self.contents.items()):
            is_same = np.array_equal(self.plugin.read(file).data, first.data, equal_nan=True)
            expect(is_same, f"A second read of {file.name} gives another signal.")

    def companions(self) -> None:
        for file in self.contents:
            is_same = False
            with suppress(UserError):
                moved = self._recording(self._copy(file, "moved"))
                is_same = signal_digest(moved) == signal_digest(self._recording(file))
            expect(is_same, f"A copy of {file.name} reads differently. List all its files in `companions`.")

    def cut_short(self) -> None:
        """Half a file gives an error or the start of the signal, and never other values."""
        for file, whole in self.contents.items():
            copy = self._copy(file, "cut")
            parts = (part for part in (copy, *map(Path, self.plugin.companions(copy))) if part.is_file())
            largest = max(parts, key=lambda part: part.stat().st_size, default=None)
            if largest is None or not largest.is_relative_to(self.scratch.name):
                continue
            largest.write_bytes(largest.read_bytes()[: largest.stat().st_size // 2])
            try:
                kept = np.asarray(self.plugin.read(copy).data)[:, :-1]
            except Exception:  # a run reports it as a fault of the file
                continue
            expect(
                np.array_equal(kept, np.asarray(whole.data)[:, : kept.shape[1]], equal_nan=True),
                f"Half of {file.name} gives other values than the whole. Raise eegplat.UserError for it.",
            )

    def _recording(self, file: Path) -> Recording:
        """Any rate will do for a format that states none."""
        stated = next(found.sfreq for own, found in self.contents.items() if own.name == file.name)
        return read_recording(file, formats=[self.plugin], sfreq=None if stated else 250)

    def _folder(self, name: str) -> Path:
        (folder := Path(self.scratch.name, name)).mkdir(exist_ok=True)
        return folder

    def _copy(self, file: Path, name: str) -> Path:
        """The file and its companions alone, in another folder."""
        folder = self._folder(name)
        for part in (file, *map(Path, self.plugin.companions(file))):
            copy = folder / (part.relative_to(file.parent) if part.is_relative_to(file.parent) else part.name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if part.is_dir():
                shutil.copytree(part, copy, dirs_exist_ok=True, copy_function=shutil.copyfile)
            else:
                shutil.copyfile(part, copy)
        return folder / file.name
