"""Reading EEG files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.signals import Recording


def find_recordings(folder: Path) -> list[tuple[Path, ...]]:
    """The recordings under a folder, each as its files."""
    if not folder.is_dir():
        raise UserError(f"The folder {folder} does not exist. Check dataset.path.")
    return [(file,) for file in sorted(folder.rglob("*.edf"))]


def read_recording(
    file: Path,
    *,
    channels: Sequence[str] = (),
    sfreq: float | None = None,
    unit: str | None = None,
    line_freq: float | None = None,
) -> Recording:
    """The EEG in an EDF or MATLAB file."""
    if file.suffix == ".mat" and sfreq:
        from pymatreader import read_mat

        data = max((v for v in read_mat(file).values() if isinstance(v, np.ndarray)), key=np.size)
        trials = np.atleast_3d(data if len(data) == len(channels) else data.T)
        n = trials.shape[1]
        segments = tuple((i * n, (i + 1) * n) for i in range(trials.shape[2]))
        data = trials.transpose(0, 2, 1).reshape(len(channels), -1)
        return Recording(data, sfreq, tuple(channels), unit != "uncalibrated", line_freq, segments)
    import mne

    raw = mne.io.read_raw_edf(file, verbose="error")
    names = [name for name in raw.ch_names if channel_region(channel_name(name))]
    return Recording(raw.get_data(names) * 1e6, raw.info["sfreq"], tuple(map(channel_name, names)))
