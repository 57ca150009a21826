"""The streams and clocks of XDF files."""

import numpy as np
import pytest

from eegplat import UserError, read_recording
from tests.recordings.notices import told
from tests.recordings.vendors import xdf, xdf_stream
from tests.recordings.writers import signal


def with_source(stream, source):
    return stream[0].replace(b"</name>", b"</name><source_id>%b</source_id>" % source), stream[1]


def test_streams_of_one_name_are_chosen_by_number_or_source(tmp_path):
    streams = [with_source(xdf_stream(data=signal(seed=n)), b"cap%d" % n) for n in (0, 1)]
    file = xdf(tmp_path / "a.xdf", *streams)
    for variable in (None, "amp"):
        with pytest.raises(UserError, match=r"1 \(amp, cap0\), 2 \(amp, cap1\)") as refusal:
            read_recording(file, variable=variable)
        assert refusal.value.args[0].options == {"dataset.variable": "cap0"}
    for variable in ("2", 2, "cap1"):
        np.testing.assert_array_equal(read_recording(file, variable=variable).data, signal(seed=1))


@pytest.mark.parametrize(
    ("codes", "times"),
    [(np.repeat([0, 7, 0, 7], 16), 100 + np.arange(64) / 16), (np.array([7, 7]), [101, 103])],
    ids=["sampled steadily", "a rate that is only stated"],
)
def test_markers_with_a_rate(tmp_path, codes, times):
    markers = xdf_stream("cues", "Markers", codes[None], ["code"], times, rate=16)
    assert read_recording(xdf(tmp_path / "a.xdf", xdf_stream(), markers)).events == ((1.0, "7"), (3.0, "7"))


def test_markers_that_cannot_be_placed_are_reported(tmp_path):
    other = xdf_stream("keys", "Markers", ["go", "go"], times=[1.7e9, 1.7e9 + 1])
    early = xdf_stream("cues", "Markers", ["ready", "go"], times=[95, 101])
    recording, said = told(read_recording, xdf(tmp_path / "a.xdf", xdf_stream(), other, early))
    assert recording.events == ((1.0, "go"),)
    assert "different clocks" in said and "2 in all; keys" in said and "(1 in all; ready)" in said


def test_markers_between_the_stamps_of_packets_are_kept(tmp_path):
    eeg = xdf_stream(data=signal(8), times=100 + np.arange(1024) // 32 / 4)
    markers = xdf_stream("cues", "Markers", ["go"], times=[102.12])
    ((time, _),) = read_recording(xdf(tmp_path / "a.xdf", eeg, markers)).events
    assert abs(time - 2.12) < 0.25
