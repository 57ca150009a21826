"""What a user may have to say about her files, and the limits on their size."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eegplat.errors import UserError, listed
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `read_recording`. Messages call each `dataset.<name>`.

    channels        The channels to keep; for a file that names none, their names, in order.
    columns         The positions, from 1, of the columns or channels that are the signal.
    sfreq           The sampling rate of files that state none.
    unit            V, mV, uV, nV or uncalibrated, for files that state none or a wrong one.
    line_freq       The mains frequency.
    variable        Which of several signals to read: an array, a sheet, a stream or a column of values.
    sample_bits     16 or 32, for Neuroscan files.
    max_channels    The most channels in a file.
    max_samples     The most samples in a file, over all its channels.
    max_archive_mb  The most megabytes that a compressed file may expand to.
    montage         The name of MNE's montage that places channels without 10-05 names.
    bad_events      The names of the annotations whose stretches are left out, besides those called BAD.
    """

    channels: Sequence[str] = ()
    columns: Sequence[int] = ()
    sfreq: float | None = None
    unit: str | None = None
    line_freq: float | None = None
    variable: str | None = None
    sample_bits: int | None = None
    max_channels: int = 1024
    max_samples: int = 2_000_000_000
    max_archive_mb: float = MAX_ARCHIVE_MB
    montage: str | None = None
    bad_events: Sequence[str] = ()

    def positions(self, file: Path, count: int) -> list[int]:
        """`columns`, counted from 0, in a file that has `count`."""
        if beyond := [column for column in self.columns if not 1 <= column <= count]:
            raise UserError(
                f"{file} has the columns 1 to {count}, and dataset.columns lists {listed(beyond)}."
            )
        return [column - 1 for column in dict.fromkeys(self.columns)]

    def check_size(self, file: Path, channels: int, samples: int = 0) -> None:
        """Refuse a file before its signal is read. `samples` counts all channels."""
        for count, what in ((channels, "channels"), (samples, "samples")):
            if count > (limit := getattr(self, f"max_{what}")):
                text = (
                    f"{file} holds {count:,} {what}, above the limit of {limit:,}. "
                    f"If that is right, raise dataset.max_{what}."
                )
                remedy = {f"dataset.max_{what}": count}
                raise UserError(Problem(text, code=f"too_many_{what}", remedy=remedy))
