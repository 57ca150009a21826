"""The battery that every classifier of feature rows passes."""

from dataclasses import replace

import numpy as np
import pytest

import eegplat
from eegplat_plugins import eegplat_classifier
from tests.plugins.learning import (
    balanced_probabilities,
    failed_checks,
    fitted,
    recalls,
    saved_and_loaded,
    subjects_table,
    xor_table,
)

KINDS = {
    name: kind
    for name, kind in eegplat_classifier().items()
    if not issubclass(kind, eegplat.WindowClassifier)
}
NETWORKS = ("mlp", "cfnn", "rnn")
PLUGINS = {name: kind() for name, kind in KINDS.items()} | {
    "nnls subspace": KINDS["nnls"](rule="subspace"),
    "random_forest": KINDS["random_forest"](trees=20),
    "sklearn": KINDS["sklearn"](params={"n_estimators": 20}),
    "sklearn decisions": KINDS["sklearn"]("sklearn.linear_model.RidgeClassifier"),
}
SLOW_TO_FIT = (*NETWORKS, "late_fusion", "random_forest", "sklearn", "sklearn decisions")
LEARNERS = [name for name in PLUGINS if name != "dummy"]
OUR_CLASSES = [name for name in LEARNERS if name not in ("lda", "logistic", "random_forest", "sklearn")]

WEIGHT_IS_NOT_REPETITION = {
    **dict.fromkeys(NETWORKS, "repeated rows fall into other batches, and on both sides of the inner split"),
    **dict.fromkeys(
        ("nnls", "nnls subspace"), "a repeated row adds nothing to the cone, but a weight counts"
    ),
    "svm": "libsvm stops at a tolerance, so scikit-learn's own SVC fails this check too",
}


@pytest.mark.parametrize("name", OUR_CLASSES)
def test_passes_scikit_learns_checks(name):
    plugin = PLUGINS[name]
    if name in NETWORKS:
        plugin = replace(plugin, max_epochs=8, learning_rate=0.05, batch_size=64)
    excused = {"check_sample_weight_equivalence_on_dense_data"} if name in WEIGHT_IS_NOT_REPETITION else set()
    assert failed_checks(plugin.build(0)) == excused


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("sizes", [(16, 4), (12, 4, 8, 5)])
def test_recalls_every_class_whatever_its_size(name, sizes):
    training, test = (subjects_table(sizes, effect=4, seed=seed) for seed in (0, 1))
    answers = balanced_probabilities(PLUGINS[name], training, test.rows).argmax(axis=1)
    assert recalls(test.codes, answers).min() > 0.8


@pytest.mark.parametrize("name", PLUGINS)
def test_probabilities_repeat_and_survive_saving(name):
    table = subjects_table((5, 3, 4), effect=1)
    rows = subjects_table(seed=1).rows
    rows[0] = 1e4  # so far away that every Gaussian underflows
    model = fitted(PLUGINS[name], table)
    probabilities = model.predict_proba(rows)

    assert probabilities.shape == (len(rows), 3)
    assert probabilities.min() >= 0
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_allclose(model.predict_proba(rows[5:6]), probabilities[5:6], atol=1e-9)
    np.testing.assert_array_equal(fitted(PLUGINS[name], table).predict_proba(rows), probabilities)
    np.testing.assert_array_equal(saved_and_loaded(PLUGINS[name], model).predict_proba(rows), probabilities)


@pytest.mark.parametrize("name", [*NETWORKS, "random_forest", "sklearn"])
def test_the_seed_matters(name):
    table = subjects_table(effect=1)
    first, second = (fitted(PLUGINS[name], table, seed).predict_proba(table.rows + 0.5) for seed in (0, 1))
    assert not np.allclose(first, second)


@pytest.mark.parametrize("name", PLUGINS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_constant_columns_and_a_split_by_window(name):
    table = subjects_table()
    table.rows[:] = 0
    probabilities = fitted(PLUGINS[name], table, groups=None, votes=None).predict_proba(table.rows)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


@pytest.mark.parametrize("name", [name for name in KINDS if name not in ("dummy", "sklearn")])
def test_the_grid_is_small_and_changes_the_answers(name):
    table = subjects_table(effect=1)
    assert 2 <= np.prod([len(values) for values in KINDS[name].grid.values()]) <= 6
    for option, values in KINDS[name].grid.items():
        first, last = (fitted(replace(PLUGINS[name], **{option: values[i]}), table) for i in (0, -1))
        assert not np.allclose(first.predict_proba(table.rows + 0.5), last.predict_proba(table.rows + 0.5))


@pytest.mark.parametrize("name", [*NETWORKS, "grnn", "rbf_network", "nnls", "svm"])
def test_learns_xor(name):
    test = xor_table(seed=1)
    assert np.mean(fitted(PLUGINS[name], xor_table()).predict(test.rows) == test.codes) > 0.95


@pytest.mark.parametrize("name", ["svm", "nnls", "grnn", "rbf_network"])
def test_too_many_rows_are_refused_with_the_option(name):
    table = subjects_table()
    fitted(KINDS[name](max_rows=96), table)
    with pytest.raises(eegplat.UserError, match=r"96 training rows .* raise classifier\.max_rows"):
        fitted(KINDS[name](max_rows=95), table)


def left_out_score(plugin, table):
    answers = [
        balanced_probabilities(plugin, table[table.subjects != one], table.rows[table.subjects == one])
        .mean(axis=0)
        .argmax()
        for one in np.unique(table.subjects)
    ]
    return recalls(table.codes[np.unique(table.subjects, return_index=True)[1]], np.array(answers)).mean()


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_TO_FIT)) for name in LEARNERS],
)
def test_leaving_one_subject_out_of_noise_stays_near_chance(name):
    """The mean of 10 cohorts has a standard error near 0.04."""
    tables = [subjects_table((12, 12), windows=4, columns=20, seed=seed) for seed in range(10)]
    assert 0.38 < np.mean([left_out_score(PLUGINS[name], table) for table in tables]) < 0.62
