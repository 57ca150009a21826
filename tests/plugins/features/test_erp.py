from dataclasses import replace

import mne
import numpy as np
import pytest
from mne.stats.erp import compute_frac_area_latency, compute_sme

import eegplat
from eegplat.extraction.windows import Windowing
from eegplat_plugins.datasets.simulated import Simulated
from eegplat_plugins.features.erp import Erp
from tests.plugins.waves import from_recipe, recording, with_notices

pytestmark = pytest.mark.filterwarnings("error")

ODDBALL = Windowing(1.0, events=("target", "standard"), offset=-0.2)
CONTRAST = ("target", "standard")
UNFILTERED = (0, np.inf)


def oddball(targets=8, names=CONTRAST):
    """Triangles that peak at 0.45 s: of 10 after a target and of 4 after a standard, on an offset of 50."""
    time = np.arange(6000) / 200
    events = tuple((1.0 + at, names[at >= targets]) for at in range(28))
    wave = sum(
        (10 if name == names[0] else 4) * (1 - abs(time - at - 0.45) / 0.15).clip(0) for at, name in events
    )
    return recording(50 + np.outer([1, 0.5, -1], wave), 200, ("Pz", "Cz", "Fz"), events=events)


def windows_of(signal, windowing=ODDBALL):
    return windowing.at(signal, windowing.starts(signal))


def measured(plugin, signal, windowing=ODDBALL):
    return plugin.compute(signal, windows_of(signal, windowing))


def test_a_difference_wave_in_closed_form():
    assert measured(Erp(contrast=CONTRAST), oddball()) == pytest.approx(
        {
            "Pz/p3_mean": 6 * 30 / 61,
            "Pz/p3_peak": 6,
            "Pz/p3_latency": 0.45,
            "quality/target_trials": 8,
            "quality/standard_trials": 20,
            "quality/Pz_p3_error": 0,
        }
    )


def test_without_a_contrast_each_event_is_measured_and_joined_events_are_pooled():
    each = measured(Erp(), oddball())
    assert (each["Pz/target_p3_peak"], each["Pz/standard_p3_peak"]) == pytest.approx((10, 4))
    pooled = measured(Erp(contrast=("target+standard",), baseline="none"), oddball())
    assert pooled["Pz/p3_peak"] == pytest.approx(50 + (8 * 10 + 20 * 4) / 28)


def test_a_component_of_ones_own():
    own = Erp(("n400",), CONTRAST, channels=("fz", "Pz"), span=(0.3, 0.6), polarity="negative")
    found = measured(own, oddball())
    assert (found["Fz/n400_peak"], found["Fz/n400_latency"]) == pytest.approx((-6, 0.45))
    with pytest.raises(eegplat.UserError, match="none of p3, mmn, ern and n170"):
        Erp(("n400",))


@pytest.mark.parametrize("targets", [0, 5])
def test_too_few_trials_give_nan_in_the_same_columns(targets):
    found, said = with_notices(measured, Erp(), oddball(targets))
    assert list(found) == list(measured(Erp(), oddball())) and "min_trials=6" in said
    assert np.isnan(found["Pz/target_p3_mean"]) and found["quality/target_trials"] == targets
    assert found["Pz/standard_p3_peak"] == pytest.approx(4)


def test_events_with_a_slash_give_valid_columns():
    names = ("Stimulus/S  1", "Stimulus/S  2")
    found = measured(Erp(), oddball(names=names), replace(ODDBALL, events=names))
    assert "Pz/Stimulus_S_1_p3_mean" in found and all(name.count("/") == 1 for name in found)


@pytest.mark.parametrize(
    ("plugin", "remedy"),
    [
        (Erp(("mmn",)), {"features.erp.channels": "[Cz]"}),
        (Erp(("ern",), channels=("Cz",)), {"window.offset": "-0.4", "window.seconds": "1.2"}),
        (Erp(contrast=("target", "7")), {"window.events": '[target,"7"]'}),
        (Erp(span=(300, 600)), {}),
    ],
)
def test_what_does_not_fit_is_refused_with_the_options_that_would(plugin, remedy):
    with pytest.raises(eegplat.UserError) as raised:
        plugin.check(windows_of(oddball()), UNFILTERED)
    assert raised.value.args[0].options == remedy


def test_a_recipes_contrast_gives_way_and_a_high_cut_off_gets_a_notice():
    plugin = from_recipe(Erp(contrast=("a", "b")))
    said = with_notices(plugin.check, windows_of(oddball()), (1, 40))[1]
    assert "each event is measured alone" in said and "high-pass of 1 Hz" in said
    assert not with_notices(Erp().check, windows_of(oddball()), (0.1, 30))[1]


@pytest.mark.filterwarnings("ignore")
def test_it_agrees_with_mne_on_a_real_recording(real_data):
    [file] = (real_data / "formats/muse").glob("*.csv")
    signal = with_notices(lambda: eegplat.read_recording(file, unit="uV", sfreq=256))[0]
    values = np.loadtxt(file, delimiter=",", skiprows=1)
    onsets = np.flatnonzero(values[:, -1])
    codes = values[onsets, -1].astype(int)
    events = tuple((at / 256, str(code)) for at, code in zip(onsets, codes, strict=True))
    signal = replace(signal, events=events, segments=((0, -1),))
    plugin = Erp(("n170",), ("2", "1"), channels=("all",), span=(0.125, 0.25))
    found = measured(plugin, signal, Windowing(206 / 256, events=("1", "2"), offset=-0.2))

    raw = mne.io.RawArray(signal.data, mne.create_info(list(signal.channels), 256, "eeg"), verbose="error")
    marks = np.column_stack([onsets, 0 * onsets, codes])
    epochs = mne.Epochs(raw, marks, {"1": 1, "2": 2}, -0.2, 0.6, preload=True, verbose="error")
    wave = mne.combine_evoked([epochs["2"].average(), epochs["1"].average()], [1, -1])
    inside = wave.copy().crop(0.125, 0.25).data
    latencies = compute_frac_area_latency(wave, start=0.125, stop=0.25, mode="neg")["fractional_area_latency"]
    errors = np.hypot(*(compute_sme(epochs[code], 0.125, 0.25 + 1 / 256) for code in "12"))

    def ours(column):
        return [found[column.format(channel)] for channel in signal.channels]

    assert found["quality/2_trials"] == len(epochs["2"]) > 50
    np.testing.assert_allclose(ours("{}/n170_mean"), inside.mean(axis=1))
    np.testing.assert_allclose(ours("{}/n170_peak"), inside.min(axis=1))
    np.testing.assert_allclose(ours("{}/n170_latency"), latencies - 0.5 / 256, atol=0.5 / 256)
    np.testing.assert_allclose(ours("quality/{}_n170_error"), errors)


def test_the_simulated_task_adds_a_p3_after_targets_and_leaves_the_rest_as_it_was():
    [entry] = Simulated(1).cohort().entries
    plain, task = Simulated(1).load(entry), Simulated(1, events=True).load(entry)
    added = (task.data - plain.data)[task.channels.index("Pz")]
    heights = {name: added[round((onset + 0.42) * 128)] for onset, name in task.events}
    assert not plain.events and heights["target"] > 8 and abs(heights["standard"]) < 1
