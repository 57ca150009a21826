"""Seeded draws of windows from the real cohorts."""

import numpy as np

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.datasets.adhd_children import AdhdChildren
from eegplat_plugins.datasets.dasps import Dasps
from eegplat_plugins.datasets.folder import Folder
from eegplat_plugins.datasets.msu_schizophrenia import MsuSchizophrenia
from eegplat_plugins.preprocessing.fir import Fir

COHORTS = {
    "adhd-children": AdhdChildren,
    "msu-schizophrenia": MsuSchizophrenia,
    "dasps": Dasps,
    "eegmat": Folder,
}


def excerpts(real_data, cohort, count, seconds, steps=()):
    """`count` single windows, from random places in random recordings, after the preprocessing `steps`."""
    rng = np.random.default_rng(0)
    dataset = COHORTS[cohort](real_data / cohort)
    with collecting():
        entries = dataset.cohort().entries
    for index, draws in zip(
        *np.unique(rng.integers(len(entries), size=count), return_counts=True), strict=True
    ):
        with collecting():
            recording = dataset.load(entries[index])
            for step in steps:
                recording = step.apply(recording)
        first, last = max(recording.segments, key=lambda segment: segment[1] - segment[0])
        samples = min(round(seconds * recording.sfreq), last - first)
        for start in rng.integers(first, last - samples + 1, size=draws):
            data = recording.data[None, :, start : start + samples].copy()
            yield eegplat.Windows(data, recording.sfreq, recording.channels, recording.calibrated)


def whole_recording(real_data, cohort="msu-schizophrenia", number=0):
    """One recording, filtered from 1 to 40 Hz."""
    dataset = COHORTS[cohort](real_data / cohort)
    with collecting():
        return Fir().apply(dataset.load(dataset.cohort().entries[number]))
