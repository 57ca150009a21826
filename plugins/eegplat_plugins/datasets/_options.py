"""The options that several data sets share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Gt

import eegplat

Value = str | bool
Values = Value | tuple[Value, ...]
Sheets = str | tuple[str, ...] | None
Missing = tuple[str, ...] | dict[str, str | tuple[str, ...]] | None


@dataclass(frozen=True, kw_only=True)
class Choice(eegplat.Dataset):
    """Each field is one of `eegplat.Layout`."""

    classes: tuple[Value, ...] | dict[str, Values] | None = None
    where: dict[str, Values] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class LabFiles(eegplat.Dataset):
    """Each field is an argument of `eegplat.read_recording`."""

    channels: tuple[str, ...] = ()
    columns: tuple[Annotated[int, Gt(0)], ...] = ()
    unit: Literal["V", "mV", "uV", "\u00b5V", "nV", "uncalibrated"] | None = None
    line_freq: Annotated[float, Gt(0)] | None = None
    montage: str | None = None
    bad_events: tuple[str, ...] = ()
    max_channels: Annotated[int, Gt(0)] = 1024
    max_samples: Annotated[int, Gt(0)] = 2_000_000_000
    max_archive_mb: Annotated[float, Gt(0)] = 4000.0

    @property
    def common_channels(self) -> bool:
        return self.channels in ("common", ("common",))

    def read(self, file: Path | Mapping[str, Path]) -> eegplat.Recording:
        return eegplat.read_recording(file, formats=self.format_plugins, **self.reader_options())

    def header(self, entry: eegplat.Entry) -> eegplat.Recording | None:
        if entry.part:
            return None
        options = self.reader_options()
        return eegplat.read_recording_header(entry.files[0], formats=self.format_plugins, **options)

    def reader_options(self) -> dict[str, Any]:
        options = {field.name: getattr(self, field.name) for field in fields(LabFiles)}
        return options | {"channels": ()} if self.common_channels else options
