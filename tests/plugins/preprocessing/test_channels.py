import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.channels import Channels
from tests.plugins.waves import from_recipe, recording, with_notices

GIVEN = recording([[1], [2], [3]], channels=("Fp1", "T7", "O1"))


def test_keeps_the_named_channels_in_order_under_any_spelling():
    out = Channels(("T3", "FP1", "T7")).apply(GIVEN)
    assert out.channels == Channels(("T3", "FP1", "T7")).output_channels(GIVEN.channels) == ("T7", "Fp1")
    assert out.data.tolist() == [[2], [1]]


def test_a_missing_channel_is_an_error_unless_a_recipe_named_it():
    with pytest.raises(UserError, match=r"has no F4.*Fp1, T7, O1"):
        Channels(("O1", "F4")).apply(GIVEN)
    out, notices = with_notices(from_recipe(Channels(("O1", "F4"))).apply, GIVEN)
    assert out.channels == ("O1",)
    assert "has no F4" in notices
    with pytest.raises(UserError, match="has no F4"):
        from_recipe(Channels(("F4",))).apply(GIVEN)
