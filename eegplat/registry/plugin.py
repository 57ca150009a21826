"""The base class of all plugins, and that of file formats, which every data set needs.

A plugin is a frozen dataclass that inherits from its kind's class in `eegplat.kinds`. Its fields are its
options, checked against their annotations; its docstring is its help.
"""

from __future__ import annotations

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import ClassVar

from eegplat.recordings.formats.plugged import FileReader


@dataclass(frozen=True)
class MethodsFacts:
    """What a plugin's `methods_text` is told about the signal that reached it in a run.

    Attributes:
        sfreq: The sampling rate in Hz after the earlier steps, or NaN if the run read a ready table.
        channels: The channels after the earlier steps. A ready table has none.
        calibrated: Whether the signal is in microvolts.
        montage: The `montage` of the run's recordings.

    Example:
        >>> eegplat.MethodsFacts(sfreq=128, channels=("Fz",)).sfreq
        128
    """

    sfreq: float = float("nan")
    channels: tuple[str, ...] = ()
    calibrated: bool = True
    montage: str | None = None


@dataclass(frozen=True)
class Plugin(ABC):
    _kind: ClassVar[str]

    def methods_text(self, facts: MethodsFacts) -> str:
        """Say what this plugin did with its options, for the Methods section of a paper.

        Write whole sentences in the past tense, with values and units but no option names. Without this
        method, the report gives the plugin's name and options.
        """
        return ""

    def citations(self) -> Sequence[str]:
        """List the full references for `methods_text`. The report numbers them."""
        return ()

    def unit_of(self, measure: str, calibrated: bool) -> str:
        """For a feature plugin, give the unit of a measure such as `alpha`. Colour bars show it."""
        return ""

    def asked_for(self, option: str) -> bool:
        """Whether the user set this option herself, as opposed to a default or a recipe.

        A default that does not suit the data is left out with a notice; an explicit wish is an error.
        """
        if (asked := getattr(self, "_asked", None)) is not None:
            return option in asked
        return any(f.name == option and getattr(self, option) != f.default for f in fields(self))


class Format(Plugin, FileReader):
    """Turns a vendor's file into channels, units, events and breaks. It has no options.

    No run names it: `folder`, `bids` and `predict` use it for the files with its `extensions`, and then
    choose channels and check units as for any other format.

    Example:
        >>> class Acme(eegplat.Format):
        ...     extensions = (".acme",)
        ...
        ...     def read(self, file):
        ...         values = np.fromfile(file, "<f4").reshape(-1, 3).T
        ...         return eegplat.FileContents(values, 250, ["Fp1", "Fp2", "ECG"], units="uV")
    """

    _kind = "format"

    def examples(self, folder: Path) -> Sequence[Path]:
        """Valid files for `eegplat plugins check` to read: ones that exist, or are written into `folder`."""
        return ()
