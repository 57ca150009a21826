from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from eegplat import UserError
from eegplat_plugins.datasets.adhd_children import CHANNELS, AdhdChildren
from tests.recordings import writers


def test_the_real_cohort(real_data):
    plugin = AdhdChildren(real_data / "adhd-children")
    cohort = plugin.cohort()
    assert Counter(entry.label for entry in cohort.entries) == {"adhd": 61, "control": 60}
    assert (len({entry.subject for entry in cohort.entries}), cohort.problems) == (121, [])
    entry = cohort.entries[0]
    recording = plugin.load(entry)
    np.testing.assert_array_equal(recording.data, loadmat(entry.files[0])[entry.subject].T)
    assert (recording.sfreq, recording.calibrated, recording.channels) == (128, False, CHANNELS)


def test_doubled_folders_are_read_and_strays_are_listed(tmp_path):
    for name in (
        "ADHD_part1/ADHD_part1/v1",
        "Control_part1/v2",
        "other/v3",
        "copy/Control_part1/v2",
        "__MACOSX/v4",
    ):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / f"{name}.mat").touch()
    cohort = AdhdChildren(tmp_path).cohort()
    assert {(entry.subject, entry.label) for entry in cohort.entries} == {("v1", "adhd"), ("v2", "control")}
    assert [problem[:2] for problem in cohort.problems] == ["v3", "v2"]


def test_the_single_table_gives_each_child(tmp_path):
    signals = [writers.signal(channels=19, seed=seed) for seed in range(2)]
    tables = [
        pd.DataFrame(data.T, columns=CHANNELS).assign(Class=group, ID=child)
        for data, group, child in zip(signals, ("ADHD", "Control"), ("v1p", "v2"), strict=True)
    ]
    pd.concat(tables).to_csv(tmp_path / "adhdata.csv", index=False)
    plugin = AdhdChildren(tmp_path)
    entries = plugin.cohort().entries
    assert [(entry.subject, entry.label) for entry in entries] == [("v1p", "adhd"), ("v2", "control")]
    np.testing.assert_array_equal([plugin.load(entry).data for entry in entries], signals)
    with pytest.raises(UserError, match="holds 2 children"):
        plugin.read(tmp_path / "adhdata.csv")
    tables[1].to_csv(tmp_path / "one.csv", index=False)
    np.testing.assert_array_equal(plugin.read(tmp_path / "one.csv").data, signals[1])
