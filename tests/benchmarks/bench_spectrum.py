"""`spectrum` and `hjorth` on every 4 s window of the ADHD cohort, against mne-features."""

import numpy as np

import eegplat
from eegplat_plugins.datasets.adhd_children import AdhdChildren
from eegplat_plugins.features.hjorth import Hjorth
from eegplat_plugins.features.spectrum import DEFAULT_BANDS, Spectrum
from eegplat_plugins.preprocessing.fir import Fir
from tests.benchmarks.timing import Ratio, side_by_side

SAMPLES = 512
WELCH = {"welch_n_fft": 256, "welch_n_per_seg": 256, "welch_n_overlap": 128}
FUNCTIONS = ["pow_freq_bands", "spect_edge_freq", "variance", "hjorth_mobility", "hjorth_complexity"]
PARAMS = {
    "pow_freq_bands__freq_bands": np.array([(0, 45), *DEFAULT_BANDS.values()]),
    "pow_freq_bands__normalize": False,
    "pow_freq_bands__log": True,
    "pow_freq_bands__psd_params": WELCH,
    "spect_edge_freq__edge": [0.5, 0.95],
    "spect_edge_freq__ref_freq": 45,
    "spect_edge_freq__psd_params": WELCH,
}


def windows_of(recording):
    channels, count = len(recording.channels), recording.data.shape[1] // SAMPLES
    data = recording.data[:, : count * SAMPLES].reshape(channels, count, SAMPLES).transpose(1, 0, 2)
    return eegplat.Windows(np.ascontiguousarray(data), recording.sfreq, recording.channels)


def measure(real_data):
    from mne_features.feature_extraction import extract_features

    dataset = AdhdChildren(real_data / "adhd-children")
    cohort = [windows_of(Fir().apply(dataset.load(entry))) for entry in dataset.cohort().entries]

    def ours(cohort=cohort):
        return [
            np.column_stack([*Spectrum().compute(w).values(), *Hjorth().compute(w).values()]) for w in cohort
        ]

    def theirs(cohort=cohort):
        return [extract_features(w.data, w.sfreq, FUNCTIONS, PARAMS, separator="_") for w in cohort]

    assert ours(cohort[:1])[0].shape == theirs(cohort[:1])[0].shape
    work = f"spectrum + hjorth, {sum(len(w.data) for w in cohort):,} ADHD windows"
    return [Ratio(work, "mne-features, the same measures", *side_by_side(ours, theirs, rounds=1))]
