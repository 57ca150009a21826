"""What a `format` plugin is, and what it hands over."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.messages.problems import as_problem
from eegplat.recordings.reading.array_layout import name_columns
from eegplat.recordings.reading.channel_kinds import KINDS
from eegplat.recordings.reading.clock import timing
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Channel, Source


@dataclass(frozen=True, eq=False)
class FileContents:
    """All the channels of a file, as the file states them. eegplat chooses the EEG and checks the unit.

    Attributes:
        data: (channels, samples), each channel in its own unit. A missing sample is NaN.
        sfreq: Samples a second; None if the file does not say, so that `dataset.sfreq` must.
        channels: The names as the file spells them; empty if it has none.
        units: Such as `uV` or `mV`: one for all channels, or one for each. Empty if the file does not say.
        kinds: `eeg`, `eog`, `ecg`, `stim` or `other` by channel name, where the file gives a type.
        bad_channels: The names of the channels that the file marks as bad.
        events: (seconds, name). Here and below, seconds count the stored samples, from 0.
        breaks: The seconds at which the signal is not continuous: after a pause, at the start of a trial.
        bad_stretches: (start, stop) in seconds, to leave out.
        line_freq: The mains frequency in Hz, if the file says.

    Example:
        >>> eegplat.FileContents(np.zeros((2, 512)), 256, ["EEG Fp1", "ECG"], units="uV", breaks=[1.0]).sfreq
        256
    """

    data: np.ndarray
    sfreq: float | None
    channels: Sequence[str] = ()
    _: KW_ONLY
    units: str | Sequence[str] = ""
    kinds: Mapping[str, str] = field(default_factory=dict)
    bad_channels: Sequence[str] = ()
    events: Sequence[tuple[float, str]] = ()
    breaks: Sequence[float] = ()
    bad_stretches: Sequence[tuple[float, float]] = ()
    line_freq: float | None = None

    def __post_init__(self) -> None:
        shape = np.shape(self.data)
        if len(shape) != 2 or len(self.channels) not in (0, shape[0]):
            raise UserError(
                f"data must be (channels, samples): got the shape {shape} for {len(self.channels)} names."
            )
        if not isinstance(self.units, str) and len(self.units) != shape[0]:
            raise UserError(f"units must be one word or one a channel: got {len(self.units)} for {shape[0]}.")
        if odd := set(self.kinds.values()) - set(KINDS):
            raise UserError(f"kinds must be among {listed(KINDS)}: got {listed(sorted(odd))}.")
        if odd := {*self.kinds, *self.bad_channels} - set(self.channels):
            raise UserError(f"kinds and bad_channels must name channels: got {listed(sorted(odd))}.")


class FileReader(ABC):
    """The part of `eegplat.Format` that reading needs."""

    #: The endings of the files to read, with their dots. Letter case is no matter.
    extensions: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def read(self, file: Path) -> FileContents:
        """Read a whole file.

        Args:
            file: It has one of the `extensions`, and `recognises` accepts it.

        Returns:
            Every channel, also those that are not EEG. Raise `eegplat.UserError` for a file that is faulty.
        """

    def recognises(self, file: Path) -> bool:
        """Whether a file with one of the `extensions` is in this format. It should read a few bytes at most.

        Override it where other programs use the ending too. Their files then go to the built-in readers.
        """
        return True

    def companions(self, file: Path) -> Sequence[Path]:
        """The other files that `read` opens. Their content keys the cache, and they are no recordings."""
        return ()


def open_with_plugin(file: Path, options: ReadOptions, plugin: FileReader) -> Source:
    try:
        contents = plugin.read(file)
    except UserError as error:
        text = str(error) if str(file) in str(error) else f"{file}: {error}"
        raise UserError(as_problem(error).reworded(text)) from error.__cause__
    except (ImportError, MemoryError, PermissionError, FileNotFoundError):
        raise
    except Exception as error:  # its text may quote the header
        raise UserError(
            f"{file} cannot be read: the format plugin {type(plugin).__name__} failed on it "
            f"({type(error).__name__}). Call its `read` on the file to see where."
        ) from None
    if not isinstance(contents, FileContents):
        raise UserError(f"{type(plugin).__name__}.read must return an eegplat.FileContents, for {file}.")
    data = np.asarray(contents.data)
    options.check_size(file, len(data), data.size)
    sfreq = contents.sfreq or timing(file, None, "", None, options.sfreq)[0]
    units = [contents.units] * len(data) if isinstance(contents.units, str) else contents.units
    if len(contents.channels):
        channels = [
            Channel(str(name), sfreq, contents.kinds.get(name, ""), unit, name in contents.bad_channels)
            for name, unit in zip(contents.channels, units, strict=True)
        ]
    else:
        names = name_columns(file, data, options)
        channels = [Channel.of_column(name, sfreq, unit) for name, unit in zip(names, units, strict=True)]
    notes = [Annotation(float(onset), 0.0, str(name)) for onset, name in contents.events]
    notes += [Annotation(start, stop - start, "BAD") for start, stop in contents.bad_stretches]
    return Source(channels, lambda rows: data[rows], notes, list(contents.breaks), contents.line_freq)
