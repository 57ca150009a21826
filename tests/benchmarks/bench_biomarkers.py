"""Each measure against its reference library, and a microstates run against the baseline's."""

import time
import warnings
from itertools import combinations
from tempfile import TemporaryDirectory

import mne
import numpy as np
from scipy.signal import hilbert, welch

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.datasets.simulated import Simulated
from eegplat_plugins.features._bands import CLASSIC
from eegplat_plugins.features.alpha_peak import AlphaPeak
from eegplat_plugins.features.envelope import Envelope
from eegplat_plugins.features.erp import Erp
from eegplat_plugins.features.graph import Graph
from eegplat_plugins.features.microstates import Microstates
from eegplat_plugins.preprocessing.csd import Csd
from tests.benchmarks.timing import Ratio, side_by_side
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import all_windows, of_whole

RECORDINGS = 4


def raw_of(signal):
    return mne.io.RawArray(signal.data, eegplat.Electrodes(signal.channels).info(signal.sfreq))


def erp_by_mne(signal):
    from mne.stats.erp import compute_frac_area_latency, compute_sme

    marks = [[round(onset * signal.sfreq), 0, 1 + (name == "target")] for onset, name in signal.events]
    raw = mne.io.RawArray(signal.data, mne.create_info(list(signal.channels), signal.sfreq, "eeg"))
    epochs = mne.Epochs(raw, np.array(marks), {"standard": 1, "target": 2}, -0.2, 0.8, preload=True)
    wave = mne.combine_evoked([epochs["target"].average(), epochs["standard"].average()], [1, -1])
    errors = [compute_sme(epochs[name], 0.3, 0.6) for name in ("target", "standard")]
    latencies = compute_frac_area_latency(wave, start=0.3, stop=0.6, mode="pos")
    inside = wave.crop(0.3, 0.6).data
    return inside.mean(axis=1), inside.max(axis=1), latencies, errors


def peaks_by_specparam(signal):
    from specparam import SpectralGroupModel

    model = SpectralGroupModel(peak_width_limits=(1, 8), max_n_peaks=4, verbose=False)
    model.fit(*welch(signal.data, signal.sfreq, nperseg=256), (2, 30))


def analytic_by_mne(signal):
    return [hilbert(mne.filter.filter_data(signal.data, signal.sfreq, *band)) for band in CLASSIC.values()]


def dfa_by_antropy(signal):
    from antropy import detrended_fluctuation

    return [detrended_fluctuation(row) for band in analytic_by_mne(signal) for row in np.abs(band)]


def correlation_by_mne(signal):
    from mne_connectivity import envelope_correlation

    return envelope_correlation(np.array(analytic_by_mne(signal)), log=True, absolute=False)


def graph_by_networkx(signal):
    import networkx as nx
    from mne_connectivity import spectral_connectivity_epochs

    low, high = zip(*CLASSIC.values(), strict=True)
    options = {"sfreq": signal.sfreq, "mode": "fourier", "fmin": low, "fmax": high, "faverage": True}
    found = spectral_connectivity_epochs(
        np.array(all_windows(signal).data), method="wpli2_debiased", **options
    )
    for matrix in found.get_data("dense").T.clip(1e-12):
        graph = nx.Graph()
        for a, b in combinations(range(len(matrix)), 2):
            graph.add_edge(a, b, weight=matrix[a, b], length=1 / matrix[a, b])
        nx.clustering(graph, weight="weight"), dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))


def microstates_by_us(cohort):
    each = [all_windows(signal) for signal in cohort]
    fitted = Microstates().fit(each)
    return [Microstates().compute(windows, fitted) for windows in each]


def microstates_by_pycrostates(cohort):
    from pycrostates.cluster import ModKMeans
    from pycrostates.io import ChData
    from pycrostates.preprocessing import extract_gfp_peaks

    raws = [raw_of(signal).set_eeg_reference() for signal in cohort]
    peaks = np.hstack([extract_gfp_peaks(raw, verbose="ERROR").get_data() for raw in raws])
    model = ModKMeans(4, n_init=10, tol=1e-3, random_state=0)
    model.fit(ChData(peaks, raws[0].info), verbose="ERROR")
    labelled = [model.predict(raw, verbose="ERROR") for raw in raws]
    return [(own.compute_parameters(), own.compute_transition_matrix()) for own in labelled]


def whole_runs(real_data):
    def timed(*options):
        with TemporaryDirectory() as store:
            start = time.perf_counter()
            eegplat.run(*options, store=store)
            return time.perf_counter() - start

    timed("experiment=baseline", "dataset.subjects=10", "dataset.seconds=8")  # for the imports
    msu = {"dataset": "msu_schizophrenia", "dataset.path": real_data / "msu-schizophrenia"}
    seconds = timed("features=microstates", msu), timed("experiment=baseline", msu)
    return Ratio(
        "A five-fold `microstates` run on MSU, new store", "the baseline's run", *seconds, as_cost=True
    )


def measure(real_data):
    cohort = [whole_recording(real_data, number=number) for number in range(RECORDINGS)]
    task = Simulated(RECORDINGS, seconds=300, sfreq=250, events=True)
    trials = [task.load(entry) for entry in task.cohort().entries]
    erp = Erp(contrast=("target", "standard"), channels=("all",))

    def each(work, signals=cohort):
        return lambda: [work(signal) for signal in signals]

    def whole(plugin, signals=cohort, **windowing):
        return each(lambda signal: of_whole(plugin, signal, **windowing), signals)

    real = f"{RECORDINGS} MSU recordings"
    contests = {
        (f"`erp`, {RECORDINGS} simulated recordings", "MNE's Epochs and Evoked"): (
            whole(erp, trials, seconds=1, events=erp.contrast, offset=-0.2),
            each(erp_by_mne, trials),
        ),
        (f"`alpha_peak`, {real}", "specparam"): (whole(AlphaPeak()), each(peaks_by_specparam)),
        (f"`envelope`'s DFA, {real}", "MNE and antropy"): (whole(Envelope(("dfa",))), each(dfa_by_antropy)),
        (f"`envelope`'s correlation, {real}", "mne-connectivity"): (
            whole(Envelope(("correlation",))),
            each(correlation_by_mne),
        ),
        (f"`graph`, {real}", "mne-connectivity and networkx"): (whole(Graph()), each(graph_by_networkx)),
        (f"`microstates`, {real}", "pycrostates alone"): (
            lambda: microstates_by_us(cohort),
            lambda: microstates_by_pycrostates(cohort),
        ),
        (f"`csd`, {real}", "MNE, for each recording"): (
            each(Csd().apply),
            each(lambda signal: mne.preprocessing.compute_current_source_density(raw_of(signal))),
        ),
    }
    with collecting(), mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        ratios = [
            Ratio(*names, *side_by_side(*both, rounds=1), as_cost=True) for names, both in contests.items()
        ]
        return [*ratios, whole_runs(real_data)]
