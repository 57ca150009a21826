import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.reference import Reference
from tests.plugins.waves import noise, recording, with_notices

CHANNELS = ("Cz", "T7", "T8")


def test_the_average_is_over_good_channels():
    out = Reference().apply(recording([[1, 2], [np.nan, np.nan], [3, 8]]))
    np.testing.assert_array_equal(out.data, [[-1, -3], [np.nan, np.nan], [1, 3]])


def test_named_channels_may_have_their_old_names():
    data = noise(3, 20)
    out = Reference(("T3", "t4")).apply(recording(data, channels=CHANNELS))
    np.testing.assert_allclose(out.data, data - (data[1] + data[2]) / 2)


def test_a_lone_reference_channel_becomes_nan():
    data = noise(3, 20)
    out, notices = with_notices(Reference(("Cz",)).apply, recording(data, channels=CHANNELS))
    assert np.isnan(out.data[0]).all()
    np.testing.assert_allclose(out.data[1:], data[1:] - data[0])
    assert "Cz is the reference" in notices


def test_missing_and_bad_reference_channels_are_named():
    given = recording(noise(3, 20) * [[1], [np.nan], [1]], channels=CHANNELS)
    with pytest.raises(UserError, match="has no Pz"):
        Reference(("Pz",)).apply(given)
    with pytest.raises(UserError, match="T7 is flat or bad"):
        Reference(("T7",)).apply(given)
    assert "T7 is flat or bad" in with_notices(Reference(("T7", "T8")).apply, given)[1]
