"""Small simulated cohorts, as overrides and as folders of files."""

import numpy as np

from eegplat_plugins.datasets.simulated import Simulated

SMALL = "dataset.subjects=10 dataset.seconds=8"
CHANNELS = ("F3", "F4", "O1", "O2")


def simulated_signal(number, seconds=8, sfreq=128, channels=CHANNELS):
    dataset = Simulated(subjects=number + 1, seconds=seconds, sfreq=sfreq, effect=4)
    return dataset.load(dataset.cohort().entries[number]).pick(channels).data


def write_fif(file, signal, sfreq=128, channels=CHANNELS, events=()):
    import mne

    file.parent.mkdir(parents=True, exist_ok=True)
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(channels), sfreq, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([time for time, _ in events], 0, [name for _, name in events]))
    raw.save(file, overwrite=True, verbose="error", fmt="double")
    return file


def write_edf(file, signal, sfreq=128, channels=CHANNELS):
    import edfio

    file.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(np.asarray(row), sfreq, label=name, physical_dimension="uV")
        for row, name in zip(signal, channels, strict=True)
    ]
    edfio.Edf(signals).write(file)
    return file


def write_lab(folder, subjects=10, first=0, classes=("control", "patient"), **signal):
    """A folder a class and an EDF file a subject, named like patient/s1.edf."""
    form = {key: value for key, value in signal.items() if key != "seconds"}
    return [
        write_edf(folder / classes[n % len(classes)] / f"s{n}.edf", simulated_signal(n, **signal), **form)
        for n in range(first, first + subjects)
    ]
