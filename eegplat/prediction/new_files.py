"""Reading the files that a model is to classify, which may differ in kind from its training files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.cohorts.pattern import joined_channels
from eegplat.configuration.settings import step_from
from eegplat.errors import UserError
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.messages.notices import collecting, notice, pass_on
from eegplat.recordings.channels import channel_region
from eegplat.recordings.formats.catalogue import TEXT, WORKBOOK, reader_of
from eegplat.recordings.formats.packed import plain_name
from eegplat.recordings.mne_objects import recording_from
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Registry
from eegplat.registry.formats import read_recording
from eegplat.registry.options import options_of, validated

#: A recording's file, or the file of each of its channels.
Stored = Path | Mapping[str, Path]
# What the user said of her training files does not hold for files in another format.
_OF_A_FORMAT = ("sfreq", "unit", "variable", "sample_bits", "columns")
_OF_ANY_SIGNAL = ("channels", "unit", "line_freq", "montage")


@dataclass(frozen=True)
class NewFiles:
    """`saved` is the model's description, and `given` the options that the user sets for these files.

    `cohort` is the one of a pool that the files come from, if the user has said so.
    """

    plugins: Registry
    saved: Mapping[str, Any]
    given: Mapping[str, Any]
    cohort: Any = None

    def recordings(self, files: Sequence[Path]) -> list[tuple[Path, Stored]]:
        """Each one's name and files. The files of channels are joined, as the training files were."""
        return joined_channels(files, self.given.get("pattern", self.saved["dataset"].get("pattern")))

    def table(self, file: Path, covariates: Sequence[str] = ()) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Read a table's feature rows, and any of these covariates that it holds."""
        if reader_of(file, self.plugins.formats) not in (None, TEXT, WORKBOOK):
            raise UserError(
                "It is a recording, but the model was trained on a table of features, and does not know how "
                "they were computed. Give it a table with the same columns."
            )
        dataset = self._dataset(file)
        assert isinstance(dataset, TableDataset)
        features = dataset.table(file)
        has_own = covariates and hasattr(dataset, "covariates_in")
        return features, dataset.covariates_in(file, covariates) if has_own else features  # type: ignore[attr-defined]

    def recording(self, files: Stored) -> Recording:
        """The signal, read as the training files were."""
        if not self._needs_named_channels():
            return self._read(files)
        needed = tuple(self.saved["signals"]["channels"])
        with suppress(UserError):
            with collecting() as notices:
                recording = self._read(files).pick(needed)
            pass_on(notices)
            return recording
        named = replace(self, given={**self.given, "channels": list(needed)})
        return replace(named._read(files), channels=needed)

    def converted(self, signal: Any, name: str) -> Recording:
        """The signal of an MNE object, with the channels, cap and unit that training was told of."""
        readers = self.saved.get("readers") or {}
        told = readers.get(str(self.cohort), {}).get("dataset", {}) if readers else self.saved["dataset"]
        options = {key: told[key] for key in _OF_ANY_SIGNAL if told.get(key) not in (None, ["common"])}
        return recording_from(
            signal, name, **vars(validated(ReadOptions, {**options, **self.given}, "dataset."))
        )

    def _needs_named_channels(self) -> bool:
        """Release 0.1.0 took any channel that it could not rule out, and knew fewer spellings of a site."""
        is_first_release = any(
            version == "0.1.0" and self.plugins.find(*key.split(".")).package == "eegplat"
            for key, version in self.saved["versions"].items()
        )
        unplaced = not all(map(channel_region, self.saved["signals"]["channels"]))
        return is_first_release and unplaced and "channels" not in self.given

    def _read(self, files: Stored) -> Recording:
        first = files if isinstance(files, Path) else next(iter(files.values()))
        if (readers := self.saved.get("readers")) and (own := self._reader_for(first, readers)):
            return replace(self, saved={**self.saved, **own, "readers": None})._read(files)
        reader: Any = self.plugins.find("dataset", self.saved["dataset"]["name"]).cls
        # A public cohort's reader has no such options, and a simulated one's `sfreq` is not about files.
        if readers or reader.read is Dataset.read or not set(self.given) <= set(options_of(reader)):
            options = vars(validated(ReadOptions, self.given, "dataset."))
            return read_recording(files, formats=self.plugins.formats, **options)
        dataset: Any = self._dataset(first)
        recording: Recording = dataset.read(files)
        kind = reader_of(first, self.plugins.formats)
        if kind and kind.bare and "sfreq" not in self.given:
            notice(
                f"Read at {recording.sfreq:g} Hz. Where such a file states no rate, unit or channel names, "
                "the training files' are taken. dataset.sfreq, dataset.unit and dataset.channels correct "
                "them",
                code="read_like_training",
                fields={"sfreq": f"{recording.sfreq:g}"},
            )
        return recording

    def _reader_for(self, file: Path, readers: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """The reader of the pool's cohort that is named, or of the only one that has such files."""
        if isinstance(self.cohort, str) and self.cohort in readers:
            return readers[self.cohort]
        alike = [own for own in readers.values() if file.suffix.lower() in own["formats"]]
        return alike[0] if len(alike) == 1 else None

    def _dataset(self, file: Path) -> Dataset:
        endings = {file.suffix.lower(), plain_name(file).suffix.lower()}
        unfit = () if endings & set(self.saved["formats"]) else _OF_A_FORMAT
        options = {name: value for name, value in self.saved["dataset"].items() if name not in unfit}
        asked = [*self.saved["asked"], *(f"dataset.{name}" for name in self.given)]
        return step_from(self.plugins, "dataset", {**options, **self.given}, asked).plugin
