"""Reading and finding recordings, with the `format` plugins beside the built-in formats."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eegplat.argument_types import checks_types
from eegplat.recordings.discovery import Found, find
from eegplat.recordings.read_eeg import read_channel_files, read_file, read_header
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import registry
from eegplat.registry.plugin import Format


@checks_types
def read_recording(
    file: str | Path | Mapping[str, Path], *, formats: Sequence[Format] | None = None, **options: Any
) -> Recording:
    """Read the EEG in a file, in microvolts.

    Args:
        file: A recording's main file; or, where each channel has a file, the files by channel name.
        formats: The format plugins to try first; by default the installed ones. A data set passes its
            `format_plugins`, which include those in a run's local plugin files.
        options: `channels`, `columns`, `sfreq`, `unit`, `line_freq`, `variable`, `sample_bits`,
            `montage`, `bad_events`, `max_channels`, `max_samples` and
            `max_archive_mb`, as for `dataset=folder`.

    Returns:
        The EEG channels, with the unbroken stretches and the events. Any fault is a `UserError`.

    Example:
        >>> eegplat.read_recording("S01.csv", sfreq=256, unit="uV").channels
        ('Fp1', 'Fp2', 'O1', 'O2')
    """
    plugins = registry().formats if formats is None else formats
    if isinstance(file, Mapping):
        files = {name: Path(path).expanduser() for name, path in file.items()}
        return read_channel_files(files, ReadOptions(**options), plugins)
    return read_file(Path(file).expanduser(), ReadOptions(**options), plugins)


@checks_types
def read_recording_header(
    file: str | Path, *, formats: Sequence[Format] | None = None, **options: Any
) -> Recording | None:
    """Read a file's channels and rate from its header alone, and check its size.

    Args:
        file: A recording's main file.
        formats: As for `read_recording`.
        options: As for `read_recording`.

    Returns:
        A recording with no samples, for EDF, BDF and BrainVision files; None for other formats. Reading the
        samples may still show that a channel is no EEG. Any fault is a `UserError`.

    Example:
        >>> eegplat.read_recording_header("clinic/S01.vhdr").data.shape[1]
        0
    """
    plugins = registry().formats if formats is None else formats
    return read_header(Path(file).expanduser(), ReadOptions(**options), plugins)


@checks_types
def find_recordings(path: str | Path, *, formats: Sequence[Format] | None = None) -> Found:
    """Find the recordings in a folder, at any depth, without reading their signals.

    Args:
        path: A folder, or one file.
        formats: As for `read_recording`.

    Returns:
        `recordings`, with the files of each and its main file first, and `passed_over`, with the reason
        for every other file that is not hidden.

    Example:
        >>> recordings, passed_over = eegplat.find_recordings("clinic")
        >>> [file.name for file in recordings[0]]
        ['S01.vhdr', 'S01.eeg', 'S01.vmrk']
    """
    return find(Path(path), registry().formats if formats is None else formats)
