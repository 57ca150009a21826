import numpy as np
import pytest

from eegplat_plugins.preprocessing.reject import Reject
from tests.plugins.waves import noise, recording, with_notices


def spiky():
    """An SD of 5 about a large offset, with artefacts of 16 and 30 SDs."""
    data = 5 * noise(2, 1000)
    data[0, 100:110], data[1, 500:520] = 80, -150
    return data + 4000


def test_cuts_out_what_is_beyond_the_microvolts():
    out, notices = with_notices(Reject().apply, recording(spiky()))
    assert (out.segments, notices) == (((0, 500), (520, 1000)), "")


@pytest.mark.parametrize("gain", [1e-6, 1e3])
def test_uncalibrated_data_is_judged_in_robust_sds(gain):
    out, notices = with_notices(Reject().apply, recording(gain * spiky(), calibrated=False))
    assert out.segments == ((0, 100), (110, 500), (520, 1000))
    assert "10 robust SDs" in notices


def test_robust_sds_on_request_are_gaussian_sds():
    out = Reject(microvolts=None, robust_sds=2).apply(recording(noise(100_000)))
    assert out.seconds * 128 / 100_000 == pytest.approx(0.9545, abs=0.003)


def test_says_when_robust_sds_is_not_in_force():
    assert "microvolts=null" in with_notices(Reject(robust_sds=5).apply, recording(spiky()))[1]


def test_a_channel_that_mostly_sits_on_its_median_is_kept():
    given = recording(np.round(0.4 * noise(1000)), calibrated=False)
    assert Reject().apply(given).segments == given.segments
