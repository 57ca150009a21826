"""Reading the files that a model is to classify, which may differ in kind from its training files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.configuration.settings import step_from
from eegplat.errors import UserError
from eegplat.notices import notice
from eegplat.recordings.files import read_recording
from eegplat.recordings.formats.catalogue import TEXT, format_of
from eegplat.recordings.reading.options import Options
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Registry
from eegplat.registry.kinds import Dataset, TableDataset
from eegplat.registry.options import options_of, validated

# What the user said of her training files does not hold for files in another format.
_OF_A_FORMAT = ("sfreq", "unit", "variable", "sample_bits")


@dataclass(frozen=True)
class NewFiles:
    """`saved` is the model's description, and `given` the options that the user sets for these files."""

    plugins: Registry
    saved: Mapping[str, Any]
    given: Mapping[str, Any]

    def table(self, file: Path) -> pd.DataFrame:
        """Feature rows, for a model that was trained on a table."""
        if format_of(file) not in (None, TEXT):
            raise UserError(
                "It is a recording, but the model was trained on a table of features, and does not know how "
                "they were computed. Give it a table with the same columns."
            )
        dataset = self._dataset(file)
        assert isinstance(dataset, TableDataset)
        return dataset.table(file)

    def recording(self, file: Path) -> Recording:
        reader: Any = self.plugins.find("dataset", self.saved["dataset"]["name"]).cls
        # A public cohort's reader has no such options, and a simulated one's `sfreq` is not about files.
        if reader.read is Dataset.read or not set(self.given) <= set(options_of(reader)):
            return read_recording(file, **vars(validated(Options, self.given, "dataset.")))
        recording = self._dataset(file).read(file)
        kind = format_of(file)
        if kind and kind.bare and "sfreq" not in self.given:
            notice(
                f"Read at {recording.sfreq:g} Hz. Where such a file states no rate, unit or channel names, "
                "the training files' are taken. dataset.sfreq, dataset.unit and dataset.channels correct them"
            )
        return recording

    def _dataset(self, file: Path) -> Dataset:
        unfit = () if file.suffix.lower() in self.saved["formats"] else _OF_A_FORMAT
        options = {name: value for name, value in self.saved["dataset"].items() if name not in unfit}
        asked = [*self.saved["asked"], *(f"dataset.{name}" for name in self.given)]
        return step_from(self.plugins, "dataset", {**options, **self.given}, asked).plugin
