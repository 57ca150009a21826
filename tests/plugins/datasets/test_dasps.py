from collections import Counter

import h5py
import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.datasets.dasps import LEVELS, Dasps
from tests.recordings import writers


@pytest.mark.parametrize(("rule", "counts"), [("paper", [136, 26, 26, 88]), ("authors", [156, 20, 10, 90])])
def test_the_published_counts(real_data, rule, counts):
    cohort = Dasps(real_data / "dasps", rule=rule, levels=4).cohort()
    found = Counter(entry.label for entry in cohort.entries)
    assert [found[level] for level in LEVELS] == counts
    assert (len({entry.subject for entry in cohort.entries}), cohort.labels_vary) == (23, True)


def test_two_levels_and_one_against_the_rest(real_data):
    def counts(**options):
        return Counter(entry.label for entry in Dasps(real_data / "dasps", **options).cohort().entries)

    assert counts() == {"low": 162, "high": 114}
    assert counts(positive="severe") == {"severe": 88, "rest": 188}


def test_a_real_trial(real_data):
    plugin = Dasps(real_data / "dasps")
    entry = plugin.cohort().entries[5]
    with h5py.File(entry.files[0]) as content:
        np.testing.assert_array_equal(plugin.load(entry).data, content["data"][5].T)
    assert (entry.recording, entry.block) == ("S01/trial06", "S01/situation3")


@pytest.mark.parametrize(
    ("score", "level"), [(12, "normal"), (13, "light"), (25, "moderate"), (26, "severe")]
)
def test_the_hamilton_score_afterwards_labels_a_person(tmp_path, score, level):
    writers.mat73(tmp_path / "S01.mat", labels=np.ones((12, 2)), hamilton=[40.0, score])
    (tmp_path / "S01preprocessed.mat").touch()
    cohort = Dasps(tmp_path, rule="hamilton", levels=4).cohort()
    assert ([entry.label for entry in cohort.entries], cohort.labels_vary) == ([level] * 12, False)


def test_every_damaged_file_is_listed(tmp_path):
    for name in ("S01.mat", "S02.mat"):
        (tmp_path / name).write_text("damaged")
    assert ["ratings" in problem for problem in Dasps(tmp_path).cohort().problems] == [True, True]
    with pytest.raises(UserError, match="does not exist"):
        Dasps(tmp_path / "gone").cohort()
