"""What every built-in regressor on rows must do, and each one against its peer."""

import numpy as np
import pytest
from sklearn.metrics import r2_score
from sklearn.svm import SVR

import eegplat
from eegplat_plugins import eegplat_regressor
from eegplat_plugins.estimators import svm
from tests.plugins.learning import Table, fitted, saved_and_loaded, subjects_table

REGRESSORS = eegplat_regressor()
OPTIONS = {"random_forest": {"trees": 30}, "sklearn": {"params": {"n_estimators": 20}}}
ON_ROWS = [name for name, cls in REGRESSORS.items() if not cls.learns_from_windows and name != "dummy"]


def aged(seed):
    """Sixty subjects whose age in days follows their first column."""
    table = subjects_table((60,), windows=3, columns=4, fingerprint=2.0, seed=seed)
    first = np.bincount(table.subjects, table.rows[:, 0]) / 3
    return Aged(table.rows, 15_000 + 2_000 * first[table.subjects], table.subjects)


class Aged(Table):
    weights = None


@pytest.mark.parametrize("name", ON_ROWS)
def test_it_learns_a_target_of_any_unit_and_is_saved_without_pickle(name):
    plugin, new = REGRESSORS[name](**OPTIONS.get(name, {})), aged(1)
    estimator = fitted(plugin, aged(0))
    assert r2_score(new.codes, estimator.predict(new.rows)) > 0.6
    loaded = saved_and_loaded(plugin, estimator)
    np.testing.assert_array_equal(loaded.predict(new.rows), estimator.predict(new.rows))


@pytest.mark.parametrize("precomputed", [True, False])
@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
def test_svr_is_scikit_learns_on_the_standardised_target(kernel, precomputed, monkeypatch):
    monkeypatch.setattr(svm, "PRECOMPUTED_ROWS", 8000 * precomputed)
    table, new = aged(0), aged(1).rows
    mean, sd = table.codes.mean(), table.codes.std()
    theirs = SVR(kernel=kernel, gamma=0.02, epsilon=0.2).fit(table.rows, (table.codes - mean) / sd)
    ours = fitted(REGRESSORS["svr"](kernel=kernel, gamma=0.02, epsilon=0.2), table)
    np.testing.assert_allclose((ours.predict(new) - mean) / sd, theirs.predict(new), atol=0.01)


def test_svr_of_a_constant_target_has_no_support_vector_and_gives_that_value():
    rows = aged(0).rows
    np.testing.assert_allclose(svm.SVMRegressor().fit(rows, np.full(len(rows), 0.3)).predict(rows), 0.3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (
            "sklearn",
            {"estimator": "sklearn.svm.SVC"},
            "regressor.estimator=sklearn.svm.SVC is not .* regressor",
        ),
        ("sklearn", {"estimator": "sklearn.Lasso"}, "Did you mean sklearn.linear_model.Lasso"),
        ("sklearn", {"params": {"depth": 3}}, "regressor.params has depth"),
        ("svr", {"max_rows": 10}, "regressor.max_rows=10"),
    ],
)
def test_an_error_names_the_regressors_option(name, options, message):
    with pytest.raises(eegplat.UserError, match=message):
        fitted(REGRESSORS[name](**options), aged(0))


def test_eegnet_learns_a_target_from_the_strength_of_a_rhythm():
    pytest.importorskip("torch")
    rng = np.random.default_rng(0)
    strength = np.repeat(rng.uniform(0, 2, 60), 4)
    windows = rng.normal(size=(240, 3, 64))
    windows[:, 0] += strength[:, None] * np.sin(2 * np.pi * (np.arange(64) / 6.4 + rng.random((240, 1))))
    plugin, age = REGRESSORS["eegnet"](filters=4, max_epochs=15, learning_rate=0.01), 500 + 100 * strength
    network = plugin.build(0).fit(windows[:160], age[:160], groups=np.arange(160) // 4, sfreq=64.0)
    assert r2_score(age[160:], saved_and_loaded(plugin, network).predict(windows[160:])) > 0.5
    with pytest.raises(eegplat.UserError, match=r"regressor\.device=nowhere"):
        REGRESSORS["eegnet"](device="nowhere").build(0)
