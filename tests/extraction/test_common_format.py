from dataclasses import replace

import numpy as np
import pytest

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.extraction.feature_chain import SignalFormat
from eegplat.extraction.signal_checks import CheckedCohort, in_common_format
from eegplat.messages.commands import as_overrides
from eegplat.messages.notices import collecting
from eegplat.messages.problems import Refusal


def chain(*overrides):
    return compose_one(list(overrides)).settings().chain


def part(channels, rate=128.0, calibrated=True, **listing):
    signals = SignalFormat(tuple(channels.split()), (rate,), calibrated)
    return CheckedCohort(None, eegplat.Cohort([], **listing), "", {}, format=signals)


def test_a_pool_takes_the_shared_channels_under_any_spelling_and_the_lowest_rate():
    parts = {"a": part("T7 Fz O1 O2", 256.0), "b": part("O2 T3 O1"), "c": part("O1 O2 T7 Cz", 500.0)}
    with collecting() as notices:
        formats = [own.format for own in in_common_format(parts, chain())]
    assert {(own.channels, own.rates) for own in formats} == {(("T7", "O1", "O2"), (128.0,))}
    assert "not Cz, Fz" in notices[0].text and "128 Hz" in notices[1].text
    signal = np.random.default_rng(0).normal(size=(3, 500))
    picked = formats[1].sound_channels(eegplat.Recording(signal, 128, ("O2", "T3", "O1")))
    assert picked.channels == ("T7", "O1", "O2")
    np.testing.assert_array_equal(picked.data, signal[[1, 2, 0]])


def test_a_test_cohort_takes_the_training_rate_and_a_resampling_step_is_not_doubled():
    with collecting():
        crossed = in_common_format({"dataset": part("O1", 256.0), "test_dataset": part("O1")}, chain())
    assert [own.format.rates for own in crossed] == [(256.0,), (256.0,)]
    pooled = in_common_format(
        {"a": part("O1", 256.0), "b": part("O1", 500.0)}, chain("preprocessing=resample")
    )
    assert pooled[0].format.rates == (256.0, 500.0)


def test_all_mismatches_are_one_refusal_whose_remedy_settles_them():
    parts = {"a": part("O1 O2 F3 F4", calibrated=False), "b": part("O1 C3 C4 Cz")}
    with pytest.raises(Refusal, match=r"(?s)only the channels O1.*uncalibrated.*Another fault") as refused:
        in_common_format(parts, chain(), ["Another fault."])
    assert refused.value.remedy["preprocessing"] == "[channels,fir,rescale]"
    with collecting():
        settled = in_common_format(parts, chain(*as_overrides(refused.value.remedy)))
        agreed = in_common_format({"a": part("O1 O2 F3", common_channels=True), "b": parts["b"]}, chain())
    assert settled[1].format.channels == agreed[1].format.channels == ("O1",)


def test_tables_pool_only_with_tables_that_share_a_feature():
    table = replace(part("O1"), format=None, columns=["alpha"])
    with pytest.raises(Refusal, match="all be feature tables"):
        in_common_format({"a": table, "b": part("O1")}, chain())
    with pytest.raises(Refusal, match="share no feature"):
        in_common_format({"a": table, "b": replace(table, columns=["beta"])}, chain())
