from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from eegplat_plugins.features.graph import Graph
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import all_windows, ending_in, noise, of_whole, recording, with_notices

ALPHA = Graph({"alpha": (8, 13)}, pairs=True)


@pytest.mark.parametrize("overlap", [0, 0.5, 0.9])
def test_independent_noise_has_no_connectivity_however_much_the_windows_overlap(overlap):
    found = of_whole(Graph(), recording(noise(6, 128 * 60)), overlap=overlap)
    assert np.abs(ending_in("connectivity", found)).max() < 0.03


def test_a_constant_lag_gives_one_and_volume_conduction_nothing():
    source, other = noise(2, 128 * 120)
    found = of_whole(ALPHA, recording([source, np.roll(source, 3), source + 0.3 * other, 2 * source]))
    assert found["F3-F4/alpha_wpli"] == pytest.approx(1, abs=0.01)
    assert abs(found["F3-C3/alpha_wpli"]) < 0.05 and np.isnan(found["F3-C4/alpha_wpli"])


def test_a_bad_channel_does_not_weaken_the_others():
    data = np.array([np.roll(noise(128 * 60), shift) for shift in range(5)])
    data[4] = np.nan
    found = of_whole(ALPHA, recording(data))
    assert found["F3/alpha_strength"] == pytest.approx(4, abs=0.05) and np.isnan(found["O1/alpha_strength"])
    assert found["all/alpha_efficiency"] == pytest.approx(1, abs=0.02)


def test_too_few_windows_give_nan_and_a_notice():
    found, said = with_notices(of_whole, Graph(), recording(noise(4, 128 * 16)))
    assert np.isnan(list(found.values())).all() and "5 windows" in said


def test_the_graph_agrees_with_networkx_on_real_eeg(real_data):
    signal, graph = whole_recording(real_data), nx.Graph()
    found = of_whole(ALPHA, signal)
    for a, b in combinations(signal.channels, 2):
        weight = max(found[f"{a}-{b}/alpha_wpli"], 0)
        graph.add_edge(a, b, weight=weight, length=1 / weight if weight else np.inf)
    # networkx divides the weights by the largest, and its global_efficiency ignores them.
    largest = ending_in("wpli", found).max()
    paths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    for channel, value in nx.clustering(graph, weight="weight").items():
        assert found[f"{channel}/alpha_clustering"] == pytest.approx(value * largest)
        assert found[f"{channel}/alpha_strength"] == pytest.approx(graph.degree(channel, "weight"))
    assert found["all/alpha_efficiency"] == pytest.approx(np.mean([1 / paths[a][b] for a, b in graph.edges]))
    assert found["all/alpha_connectivity"] == pytest.approx(ending_in("wpli", found).mean())


def test_the_index_agrees_with_mne_connectivity_on_real_eeg(real_data):
    connectivity = pytest.importorskip("mne_connectivity").spectral_connectivity_epochs
    signal = whole_recording(real_data)
    options = {"sfreq": 128, "mode": "fourier", "fmin": 8, "fmax": 12.9, "faverage": True, "verbose": "error"}
    theirs = connectivity(np.array(all_windows(signal).data), method="wpli2_debiased", **options)
    matrix = theirs.get_data("dense")[..., 0].T
    np.testing.assert_allclose(
        ending_in("wpli", of_whole(ALPHA, signal)), matrix[np.triu_indices(len(matrix), 1)], atol=1e-9
    )
