import tracemalloc
from dataclasses import replace
from itertools import permutations

import mne
import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat_plugins.datasets.simulated import POSITIONS
from eegplat_plugins.features.microstates import Microstates
from eegplat_plugins.kernels.microstates import unit_maps
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import all_windows, ending_in, noise, recording, sine, with_notices

CHANNELS = tuple(POSITIONS)
X, Y = np.array(list(POSITIONS.values())).T
#: Right frontal, left frontal, frontal and fronto-central, drawn on the flat scalp.
MAPS = unit_maps(np.array([X + 0.7 * Y, -X + 0.7 * Y, Y, np.exp(-(X**2) - (Y - 0.2) ** 2)]))
QUICK = Microstates(peaks=600, starts=4)


def cycling(seed=0, gain=1.0, maps=MAPS):
    """A, B, C and D in turn, for 1, 2, 3 and 4 half waves of 50 ms."""
    states = np.tile(np.repeat(np.arange(4), [10, 20, 30, 40]), 40)
    data = maps[states].T * sine(10, 20, 200, phase=np.pi / 20) + 1e-3 * noise(19, 4000, seed=seed)
    return all_windows(recording(gain * data, 200, CHANNELS), seconds=20)


@pytest.mark.parametrize("label", ["peaks", "samples"])
@pytest.mark.parametrize("seed", [0, 1])
def test_planted_states_get_their_names_and_their_statistics(label, seed):
    plugin = replace(QUICK, label=label)
    fitted = plugin.fit([cycling(1), cycling(2, gain=1000)], seed=seed)
    np.testing.assert_allclose(fitted["maps"], MAPS, atol=0.01)
    found = plugin.compute(cycling(), fitted)
    np.testing.assert_allclose(ending_in("coverage", found), [0.1, 0.2, 0.3, 0.4], atol=0.01)
    np.testing.assert_allclose(ending_in("duration", found), [0.05, 0.1, 0.15, 0.2], atol=0.003)
    np.testing.assert_allclose(ending_in("occurrence", found), 2, atol=0.05)
    assert ending_in("explained_variance", found).sum() == pytest.approx(1, abs=0.01)
    assert (found["A-B/transition"], found["B-A/transition"]) == (1, 0)


def test_maps_unlike_the_usual_ones_are_found_too_and_get_a_notice():
    odd = unit_maps(noise(4, 19))
    fitted, said = with_notices(Microstates(peaks=600).fit, [cycling(maps=odd)])
    assert np.abs(fitted["maps"] @ odd.T).max(axis=0).min() > 0.99 and "correlates less than 0.7" in said


@pytest.mark.slow
def test_the_maps_of_two_halves_of_a_real_cohort_have_the_same_names(real_data):
    cohort = [all_windows(whole_recording(real_data, number=number)) for number in range(0, 84, 5)]
    first, second = (Microstates(starts=3).fit(cohort[half::2])["maps"] for half in (0, 1))
    assert np.diag(first @ second.T).min() > 0.9


def test_a_bad_channel_in_every_recording_spoils_nothing():
    def spoilt(row):
        return replace(own := cycling(row), data=np.where(np.arange(19)[:, None] == row, np.nan, own.data))

    found = QUICK.compute(spoilt(9), QUICK.fit([spoilt(row) for row in (3, 4, 14)]))
    np.testing.assert_allclose(ending_in("coverage", found), [0.1, 0.2, 0.3, 0.4], atol=0.01)


def test_the_users_templates_name_the_maps_or_replace_them(tmp_path):
    file = tmp_path / "maps.csv"
    table = pd.DataFrame(-MAPS[::-1], list("wxyz"), [name.upper() for name in CHANNELS])
    table.iloc[:, ::-1].to_csv(file, index_label="map")
    for cluster in (True, False):
        plugin = replace(QUICK, templates=file, cluster=cluster)
        assert plugin.compute(cycling(), plugin.fit([cycling(1)]))["w/coverage"] == pytest.approx(
            0.4, abs=0.01
        )
    table.drop(columns="CZ").to_csv(file, index_label="map")
    with pytest.raises(eegplat.UserError, match="no column for Cz"):
        plugin.check(cycling(), (1, 40))


def test_the_fit_needs_no_more_memory_for_a_larger_cohort():
    class Cohort(list):
        def __iter__(self):
            return (cycling(seed) for seed in range(len(self)))

    def peak(count):
        tracemalloc.start()
        QUICK.fit(Cohort([first] * count))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    QUICK.fit([first := cycling()])
    assert peak(40) < 1.2 * peak(4)


def test_it_agrees_with_pycrostates_on_real_eeg(real_data):
    from pycrostates.cluster import ModKMeans

    windows, plugin = all_windows(whole_recording(real_data)), replace(QUICK, label="samples")
    fitted = plugin.fit([windows])
    found = plugin.compute(windows, fitted)
    info = mne.create_info(list(windows.channels), 128, "eeg")
    epochs = mne.EpochsArray(np.array(windows.data), info, verbose="error")
    model = ModKMeans(4, n_init=1, tol=0.1, random_state=0)
    model.fit(epochs, verbose="error")
    model._cluster_centers_ = fitted["maps"]
    labelled = model.predict(epochs, verbose="error")
    theirs, transitions = labelled.compute_parameters(norm_gfp=False), labelled.compute_transition_matrix()
    power = windows.data.var(axis=1)
    # pycrostates also counts the unlabelled ends of each window in the total variance.
    share = power[labelled.labels >= 0].sum() / power.sum()
    for at, name in enumerate("ABCD"):
        ours = [found[f"{name}/{measure}"] for measure in ("coverage", "duration", "occurrence")]
        assert ours == pytest.approx(
            [theirs[f"{at}_{own}"] for own in ("timecov", "meandurs", "occurrences")]
        )
        assert found[f"{name}/explained_variance"] * share == pytest.approx(theirs[f"{at}_gev"])
    assert ending_in("transition", found) == pytest.approx(
        [transitions[at] for at in permutations(range(4), 2)]
    )
