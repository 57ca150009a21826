from dataclasses import replace

import eegplat
from tests.simulated import SMALL, simulated_signal


def test_a_model_of_an_earlier_release_still_takes_its_channels_from_a_numbered_cap(store):
    model = eegplat.run(
        SMALL.split(), "preprocessing=[channels,fir]", "preprocessing.channels.keep=[C3,C4]"
    ).model
    signals = {key: value for key, value in model.description["signals"].items() if key != "montage"}
    old = replace(model, description={**model.description, "signals": signals | {"channels": ["C3", "C4"]}})
    signal = simulated_signal(20, channels=("C3", "C4"))
    numbered, named = (
        eegplat.Recording(signal, 128, ("C3", "C4"), montage=cap) for cap in ("numbered", None)
    )
    assert old.predict(numbered)["p_patient"][0] == old.predict(named)["p_patient"][0]
