"""Filling at a recording's ends and in place of lost packets."""

import numpy as np
import pytest

from eegplat import read_recording
from tests.recordings import writers
from tests.recordings.notices import told


def segments(tmp_path, data):
    return read_recording(writers.npy(tmp_path / "a.npy", data), sfreq=128, unit="uV").segments


@pytest.mark.parametrize(
    ("zeros", "expected"),
    [
        (slice(470, None), ((0, 470),)),
        (slice(511, None), ((0, 511),)),
        (slice(0, 1), ((1, 512),)),
        (slice(200, 212), ((0, 200), (212, 512))),
    ],
)
def test_zeros_beside_an_offset_are_left_out(tmp_path, zeros, expected):
    data = writers.signal() + 3000
    data[:, zeros] = 0
    assert segments(tmp_path, data) == expected


def test_any_filling_of_the_last_record_is_left_out_and_given_in_seconds(tmp_path):
    data = writers.signal()
    data[:, 480:] = [[1], [2], [3], [4]]
    recording, said = told(read_recording, writers.edf(tmp_path / "a.edf", data))
    assert recording.segments == ((0, 480),) and said == "Left out 0.25 s of padding"


@pytest.mark.parametrize(
    "data",
    [
        np.repeat(writers.signal(2), 2, axis=1),
        np.round(writers.signal(channels=1) / 30) * 30,
        writers.signal() * (np.arange(512) > 0),
    ],
    ids=["repeated samples", "coarse steps", "a filter's first sample"],
)
def test_equal_samples_of_a_signal_are_no_padding(tmp_path, data):
    assert segments(tmp_path, data) == ((0, 512),)
