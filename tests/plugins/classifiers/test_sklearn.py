import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import RidgeClassifier
from sklearn.svm import LinearSVC
from sklearn.utils import all_estimators

import eegplat
from eegplat_plugins.classifiers.sklearn import Sklearn
from tests.plugins.learning import Table, fitted, saved_and_loaded, subjects_table, takes

#: These wrap another estimator, which `params` cannot express.
WRAPPERS = {
    "ClassifierChain", "FixedThresholdClassifier", "MultiOutputClassifier", "OneVsOneClassifier",
    "OneVsRestClassifier", "OutputCodeClassifier", "SelfTrainingClassifier", "StackingClassifier",
    "TunedThresholdClassifierCV", "VotingClassifier",
}  # fmt: skip


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "kind", [kind for name, kind in all_estimators("classifier") if name not in WRAPPERS]
)
def test_each_of_scikit_learns_classifiers_gives_probabilities_and_can_be_saved(kind):
    few = {name: 3 for name in ("n_estimators", "max_iter") if name in kind().get_params()}
    plugin = Sklearn(f"{kind.__module__}.{kind.__name__}", few)
    table = subjects_table((4, 4, 4), columns=3, effect=2)
    table = Table(np.abs(table.rows), table.codes, table.subjects)  # some take no negative values
    model = fitted(plugin, table)
    rows = 0.99 * table.rows
    probabilities = saved_and_loaded(plugin, model).predict_proba(rows)
    np.testing.assert_array_equal(probabilities, model.predict_proba(rows))
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_params_reach_the_class_and_may_fix_the_seed():
    path = "sklearn.tree.DecisionTreeClassifier"
    built = Sklearn(path, {"max_depth": 3}).build(7)
    assert (built.max_depth, built.random_state) == (3, 7)
    assert Sklearn(path, {"random_state": 1}).build(7).random_state == 1


def test_a_decision_function_becomes_a_sigmoid_and_keeps_the_weights():
    table = subjects_table((9, 3), effect=1)
    decisions = RidgeClassifier().fit(table.rows, table.codes, table.weights).decision_function(table.rows)
    model = fitted(Sklearn("sklearn.linear_model.RidgeClassifier"), table)
    np.testing.assert_allclose(model.predict_proba(table.rows)[:, 1], expit(decisions))


class Unweighted(LinearSVC):
    def fit(self, X, y):
        return super().fit(X, y)


def test_weights_are_asked_for_only_if_the_class_takes_them():
    assert takes(Sklearn("sklearn.svm.LinearSVC").build(0), "sample_weight")
    assert not takes(Sklearn(f"{__name__}.Unweighted").build(0), "sample_weight")


def test_pairwise_decisions_are_not_taken_for_classes():
    table = subjects_table((4, 4, 4), effect=5)
    model = fitted(Sklearn("sklearn.svm.SVC", {"decision_function_shape": "ovo"}), table)
    assert model.score(table.rows, table.codes) > 0.95


@pytest.mark.parametrize(
    ("estimator", "params", "message"),
    [
        ("sklearn.ensemble.ExtraTreeClasifier", None, r"cannot be imported.*Did you mean sklearn\."),
        ("LinearSVC", None, r"Did you mean sklearn\.svm\.LinearSVC\?"),
        ("", None, "cannot be imported"),
        ("sklearn.svm.SVR", None, "not a scikit-learn classifier class"),
        ("sklearn.svm", None, "not a scikit-learn classifier class"),
        ("math.sqrt", None, "not a scikit-learn classifier class"),
        ("sklearn.svm.SVC", {"gama": 1}, "has gama, which SVC does not take. It takes: C, kernel"),
        ("sklearn.svm.SVC", {"C": -1}, "does not suit SVC: The 'C' parameter"),
        ("sklearn.ensemble.VotingClassifier", None, "does not suit VotingClassifier.*estimators"),
    ],
)
def test_mistakes_are_named_before_any_fit(estimator, params, message):
    with pytest.raises(eegplat.UserError, match=message):
        Sklearn(estimator, params).build(0)
