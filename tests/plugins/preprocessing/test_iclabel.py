import warnings
from dataclasses import replace

import numpy as np
import pytest

import eegplat
from eegplat_plugins.datasets.simulated import Simulated
from eegplat_plugins.preprocessing.fir import Fir
from eegplat_plugins.preprocessing.ica import Ica
from tests.plugins.waves import with_notices

pytest.importorskip("mne_icalabel")
ICLABEL = Ica(remove=("eye",), labeller="iclabel")


def blinking():
    dataset = Simulated(1, seconds=60, sfreq=250)
    return dataset.load(dataset.cohort().entries[0])


@pytest.mark.slow
def test_blinks_go_and_the_reference_stays_without_any_warning_from_iclabel():
    signal = blinking()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        cleaned, said = with_notices(ICLABEL.apply, signal)
    before, after = (own.pick(["Fp1", "O1"]).data for own in (signal, cleaned))
    assert "removed eye components" in said
    assert np.ptp(after[0]) < 0.7 * np.ptp(before[0])
    # As with the rules, a removed component takes some brain signal with it. A new reference would take more.
    rereferenced = signal.data.mean(axis=0).std()
    assert np.std(after[1] - before[1]) < min(0.2 * before[1].std(), 0.5 * rereferenced)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda signal: signal.resampled(200), "200 Hz"),
        (lambda signal: Fir(1, 45).apply(signal), "filtered before it was stored"),
        (lambda signal: replace(signal, channels=tuple(f"E{n}" for n in range(1, 20))), "dataset.montage"),
    ],
)
def test_input_that_iclabel_cannot_judge_is_refused(spoil, message):
    with pytest.raises(eegplat.UserError, match=message):
        ICLABEL.apply(spoil(blinking()))


def test_its_option_is_refused_without_it():
    with pytest.raises(eegplat.UserError, match="labeller=iclabel"):
        Ica(min_probability=0.5)
