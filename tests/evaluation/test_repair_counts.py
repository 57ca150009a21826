"""Repairs are counted by class, and classes that differ in them get a notice."""

import numpy as np
import pytest

import eegplat
from eegplat.evaluation.repair_counts import Repairs, repairs_by_class
from tests.plugins.waves import with_notices
from tests.simulated import simulated_signal, write_edf, write_lab
from tests.tables import rows_of


def counted(labels, repaired, recordings=1):
    entries = [eegplat.Entry(f"s{n // recordings}", f"r{n}", label) for n, label in enumerate(labels)]
    return with_notices(repairs_by_class, rows_of(eegplat.Cohort(entries)), repaired)


def test_the_same_number_of_repairs_in_other_channels_is_a_difference():
    found, said = counted("ab" * 30, [["F3"], ["F4"]] * 12 + [[]] * 36)
    assert found == {"a": Repairs(30, 12, {"F3": 12}), "b": Repairs(30, 12, {"F4": 12})}
    assert "a: 12 of 30 recordings, F3 in 12" in said
    assert counted("ab" * 30, [["F3"]] * 60)[1] == "" and counted("ab", [[], []]) == ({}, "")


@pytest.mark.parametrize(("sizes", "recordings"), [((20, 20), 1), ((60, 8, 12), 1), ((15, 15), 3)])
def test_equal_classes_seldom_get_the_notice(sizes, recordings):
    rng, labels = np.random.default_rng(0), np.repeat(list("abc")[: len(sizes)], sizes).repeat(recordings)
    names, alarms = np.array(["F3", "F4", "O1", "O2"]), 0
    for _ in range(100):
        bad = (rng.random((sum(sizes), 4)) < 0.05).repeat(recordings, axis=0)
        alarms += bool(counted(labels, [names[row].tolist() for row in bad], recordings)[1])
    assert alarms <= 9


def test_a_run_counts_repairs_also_from_the_cache_and_predict_repairs_too(store, tmp_path):
    files = write_lab(tmp_path / "lab", 12)
    for number, flat in {1: [1], 3: [1], 5: [1], 7: [2], 8: [0, 1]}.items():
        signal = simulated_signal(number)
        signal[flat] = 0
        write_edf(files[number], signal)
    options = ["dataset=folder", "dataset.path=lab", "preprocessing=[fir,interpolate]", "protocol.folds=2"]
    for changes in ([], ["classifier=eegnet", "classifier.max_epochs=1"], []):
        result = eegplat.run(options, changes, "preprocessing.interpolate.find=[flat]")
        assert [result.metrics[f"channels_repaired/{name}"] for name in ("control", "patient")] == [0, 4 / 6]
        assert "control: 0 of 5 recordings; patient: 4 of 6 recordings, F4 in 3" in result.notices[0]
        assert result.metrics["n_excluded"] == 1 and result.model.predict(files[1])["windows"][0] == 2
