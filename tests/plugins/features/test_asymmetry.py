import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.features.asymmetry import Asymmetry
from tests.plugins.waves import first, from_recipe, noise, sine, windows, with_notices

ALPHA = {"alpha": (8, 13)}


def test_is_the_log_of_right_over_left():
    values = first(Asymmetry(), [sine(10) + 3 * sine(20), 2 * sine(10) + sine(20)])
    assert [values["F4-F3/alpha"], values["F4-F3/beta"]] == pytest.approx([np.log(4), -np.log(9)])


def test_finds_the_mirror_pairs_and_says_which_lack_a_side():
    channels = ("Fp2", "Fp1", "Cz", "FT9", "FT10", "O1", "E1", "E2", "FCC3h", "FCC4h")
    columns, notices = with_notices(
        Asymmetry(bands=ALPHA).compute, windows(noise(10, 512), channels=channels)
    )
    assert list(columns) == ["Fp2-Fp1/alpha", "FT10-FT9/alpha", "FCC4h-FCC3h/alpha"]
    assert "lacks O2-O1" in notices


def test_named_pairs_keep_their_direction():
    values = first(Asymmetry(("t3-T4",), ALPHA), [sine(10), 2 * sine(10)], channels=("T7", "T8"))
    assert values == pytest.approx({"T7-T8/alpha": -np.log(4)})


def test_missing_pairs():
    given, pairs = windows(noise(2, 512)), ("F4-F3", "P4-P3")
    with pytest.raises(UserError, match="lacks P4-P3"):
        Asymmetry(pairs).compute(given)
    assert list(from_recipe(Asymmetry(pairs, ALPHA)).compute(given)) == ["F4-F3/alpha"]
    with pytest.raises(UserError, match=r"cannot place E1, E2.*dataset\.montage"):
        Asymmetry().compute(windows(noise(2, 512), channels=("E1", "E2")))


@pytest.mark.parametrize("pair", ["F4", "F4-", "F4-F4", "F4-F3-F3"])
def test_a_malformed_pair_is_refused(pair):
    with pytest.raises(UserError, match="like F4-F3"):
        Asymmetry((pair,))
