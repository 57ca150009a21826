import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import eegplat
from eegplat.evaluation.splitters import is_leaky
from tests.tables import rows_of, simulated_rows, splitter


@st.composite
def cohorts(draw):
    """Subjects with several recordings, whose labels may vary, and perhaps a copied recording."""
    vary, classes = draw(st.booleans()), draw(st.integers(2, 3))
    entries = [
        eegplat.Entry(
            f"s{subject}",
            f"s{subject}/{take}",
            str(draw(st.integers(0, classes - 1)) if vary else subject % classes),
        )
        for subject in range(draw(st.integers(6, 20)))
        for take in range(draw(st.integers(1, 3)))
    ]
    duplicates = draw(
        st.lists(st.tuples(*[st.sampled_from([entry.recording for entry in entries])] * 2), max_size=2)
    )
    rows = rows_of(eegplat.Cohort(entries, labels_vary=vary), duplicates)
    counts = draw(st.lists(st.integers(1, 4), min_size=len(entries), max_size=len(entries)))
    return rows.take(np.repeat(np.arange(len(entries)), counts)), entries, duplicates


@given(
    cohorts(),
    st.sampled_from(["subject_kfold", "leave_one_subject_out", "subject_holdout"]),
    st.integers(2, 4),
    st.integers(0, 1000),
)
def test_no_subject_is_ever_on_both_sides(cohort, name, folds, seed):
    (rows, entries, duplicates), protocol = cohort, splitter(name, folds=folds, repeats=2)
    assume(not list(protocol.problems(rows)))
    splits = protocol.splits(rows, seed)
    for split in splits:
        test, train = (
            {entries[r].subject for r in rows.recording[side]} for side in (split.test, ~split.test)
        )
        assert (split.train != split.test).all()
        assert test and train and not test & train
        assert all((a.split("/")[0] in test) == (b.split("/")[0] in test) for a, b in duplicates)
    assert not is_leaky(rows, splits)
    if name != "subject_holdout":
        assert (sum(split.test.astype(int) for split in splits) == getattr(protocol, "repeats", 1)).all()


def test_folds_are_stratified_and_numbered_through_the_repeats():
    rows = simulated_rows(subjects=30)
    splits = splitter(repeats=2).splits(rows, 0)
    assert [(s.repeat, s.fold, s.step) for s in splits] == [
        (r, f, 5 * r + f) for r in (0, 1) for f in range(5)
    ]
    assert all(list(np.bincount(rows.outcome[split.test])) == [18, 18] for split in splits)
    assert (splits[0].test != splits[5].test).any()
    assert (splitter().splits(rows, 0)[3].test == splits[3].test).all()


def test_a_holdout_takes_its_share_of_each_class():
    rows = simulated_rows(subjects=40, windows=1)
    [split] = splitter("subject_holdout", test_size=0.25).splits(rows, 0)
    assert list(np.bincount(rows.outcome[split.test])) == [5, 5]


@pytest.mark.parametrize("name", ["window_kfold", "window_holdout"])
def test_a_split_by_window_is_leaky_only_if_a_subject_has_several(name):
    for windows, leaky in [(6, True), (1, False)]:
        rows = simulated_rows(windows=windows)
        assert is_leaky(rows, splitter(name).splits(rows, 0)) is leaky


def test_each_site_is_held_out_once():
    rows = simulated_rows(sites=3)
    assert [set(rows.group[split.test]) for split in splitter("leave_one_site_out").splits(rows, 0)] == [
        {0},
        {1},
        {2},
    ]


def test_a_class_at_one_site_is_refused():
    rows = simulated_rows()
    problems = splitter("leave_one_site_out").problems(
        rows.grouped([entry.label for entry in rows.metadata.entries])
    )
    assert "'class0' has one value of the covariate site" in next(problems)


def test_weights_make_classes_equal_and_subjects_equal_within_them():
    rows = simulated_rows(subjects=5, windows=1).take(np.repeat(np.arange(5), [1, 9, 3, 2, 5]))
    np.testing.assert_allclose(
        np.bincount(rows.subject, rows.target.weights(rows)), [10 / 3, 5, 10 / 3, 5, 10 / 3]
    )
