import pytest

import eegplat
from tests.registry.packages import FEATURE, SMALL, place


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("features=spred", "Did you mean 'spread'?"),
        ("features=spread features.spread.gian=2", "Did you mean 'features.spread.gain'?"),
        ("features=spread features.spread.style=robst", "Did you mean 'robust'?"),
        ("features=spread features.spread.gain=loud", "features.spread.gain cannot be 'loud'"),
        ("features=spread features.spread.gain=true", "features.spread.gain must be a number"),
        ("features.spread.gain=2", "Add features=[spectrum,spread]"),
        ("classifier=knn classifier.kk=3", "Did you mean 'classifier.k'?"),
        ("classifier.C=0", "classifier.C cannot be 0: input should be greater than 0"),
        ("dataset=folder", "dataset.path is needed"),
    ],
)
def test_a_wrong_option_is_one_message_with_the_remedy(site, cli, overrides, message):
    place(site, "lab_sound", FEATURE)
    status, out, err = cli(f"run {overrides}")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_an_option_reaches_the_plugin(site, store):
    place(site, "lab_sound", FEATURE)
    plain, doubled = (
        eegplat.features(*SMALL, "features=spread", f"features.spread.gain={gain}")["spread/Cz/sd"]
        for gain in (1, 2)
    )
    assert plain.min() > 0 and doubled.equals(2 * plain)
