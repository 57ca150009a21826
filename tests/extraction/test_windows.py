import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegplat
from eegplat.extraction.bad_samples import without_faults
from eegplat.extraction.windows import Windowing
from eegplat.messages.notices import collecting, summarise


def counting(samples, **more):
    return eegplat.Recording(np.arange(samples)[None], 10, ("Cz",), **more)


@given(
    st.lists(st.booleans(), min_size=1, max_size=60), st.integers(1, 30), st.sampled_from([0, 0.25, 0.5, 0.9])
)
def test_windows_are_whole_evenly_spaced_and_never_span_a_gap(gaps, length, overlap):
    bad = np.repeat(gaps, 7)
    recording = counting(len(bad)).without(bad)
    windows = [
        row
        for batch in Windowing(length / 10, overlap).cut(recording)
        for row in batch.data[:, 0].astype(int)
    ]
    assert all(len(row) == length and (np.diff(row) == 1).all() and not bad[row].any() for row in windows)
    step = max(1, round(length * (1 - overlap)))
    assert len(windows) == sum((b - a - length) // step + 1 for a, b in recording.segments if b - a >= length)


def test_windows_around_events_keep_clear_of_edges_and_gaps():
    events = ((0.1, "go"), (2.0, "go"), (3.0, "stop"), (4.8, "go"), (7.0, "go"), (9.9, "go"))
    recording = counting(100, events=events, segments=((0, 50), (55, 100)))
    assert list(Windowing(1, events=("go",), offset=-0.2).starts(recording)) == [18, 68]


def test_a_plugin_cannot_write_to_its_windows():
    with pytest.raises(ValueError, match="read-only"):
        next(Windowing(1).cut(counting(20))).data[0] = 0


def checked(change):
    data = np.random.default_rng(0).normal(size=(3, 1000))
    change(data)
    with collecting() as notices:
        return without_faults(eegplat.Recording(data, 100, ("F3", "F4", "Cz"))), " ".join(summarise(notices))


@pytest.mark.parametrize(
    ("value", "kind"), [(7.0, "flat"), (np.nan, "NaN or infinite"), (np.inf, "NaN or infinite")]
)
def test_a_dead_channel_becomes_nan_and_a_short_fault_a_gap(value, kind):
    recording, said = checked(lambda data: data[1].fill(value))
    assert np.isnan(recording.data[1]).all() and recording.segments == ((0, 1000),)
    assert f"Channel F4 is {kind}" in said
    recording, said = checked(lambda data: data[2, 300:400].fill(value))
    assert np.isfinite(recording.data).all() and recording.segments == ((0, 300), (400, 1000))
    assert f"Left out 1 s of {kind} signal (Cz)" in said


def test_a_long_flat_end_costs_no_channel():
    recording, said = checked(lambda data: data[:, 300:].fill(0))
    assert np.isfinite(recording.data).all() and recording.segments == ((0, 300),)
    assert "Left out 7 s of flat signal (all channels)" in said


def test_a_clean_recording_passes_in_silence():
    recording, said = checked(lambda data: data[0, 10:30].fill(1))
    assert (recording.segments, said) == (((0, 1000),), "")


def test_resampling_keeps_a_sine_its_offset_and_its_gaps():
    sine = lambda rate: 100 + np.sin(2 * np.pi * 5 * np.arange(4 * rate) / rate)  # noqa: E731
    recording = eegplat.Recording(sine(250)[None], 250, ("Cz",), segments=((0, 500), (750, 1000))).resampled(
        128
    )
    assert recording.segments == ((0, 256), (384, 512))
    np.testing.assert_allclose(recording.data[0, 20:236], sine(128)[20:236], atol=0.01)
