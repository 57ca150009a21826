import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.crop import Crop
from tests.plugins.waves import noise, recording, with_notices

GIVEN = recording(noise(1000), sfreq=100, segments=((0, 300), (400, 1000)))


@pytest.mark.parametrize(
    ("step", "segments", "said"),
    [
        (Crop(), GIVEN.segments, ""),
        (Crop(stop=1), ((0, 100),), ""),
        (Crop(1.1, 10), ((110, 300), (400, 1000)), ""),
        (Crop(5, 60), ((500, 1000),), "The recording ends before preprocessing.crop.stop=60 s."),
        (Crop(10), (), "The recording ends before preprocessing.crop.start=10 s."),
    ],
)
def test_keeps_the_stretch_and_its_gaps(step, segments, said):
    out, notices = with_notices(step.apply, GIVEN)
    assert (out.segments, notices) == (segments, said)


def test_stop_must_follow_start():
    with pytest.raises(UserError, match="stop=2 must come after"):
        Crop(2, 2)
