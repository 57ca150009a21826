import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_squared_error
from sklearn.metrics.pairwise import rbf_kernel

from eegplat_plugins.classifiers.rbf_network import RBFNetwork
from tests.plugins.learning import fitted, subjects_table


def test_each_unit_is_the_one_whose_refit_lowers_the_error_most():
    table = subjects_table((4, 2, 3), windows=4, effect=1)
    units, targets = rbf_kernel(table.rows, gamma=0.2), np.eye(3)[table.codes]

    def outputs(centres):
        return LinearRegression().fit(units[:, centres], targets, table.weights).predict(units[:, centres])

    def error(centres):
        return mean_squared_error(targets, outputs(centres), sample_weight=table.weights)

    chosen = []
    for _ in range(5):
        chosen.append(min(range(len(units)), key=lambda row: error([*chosen, row])))

    model = fitted(RBFNetwork(max_units=5, gamma=0.2), table)
    np.testing.assert_array_equal(model.centres_, table.rows[chosen])
    np.testing.assert_allclose(model.loss_curve_[1:], [error(chosen[:n]) for n in range(1, 6)])
    np.testing.assert_array_equal(model.predict(table.rows), outputs(chosen).argmax(axis=1))


def test_stops_at_the_error_goal():
    curve = fitted(RBFNetwork(max_units=90, goal=0.05), subjects_table(effect=2)).loss_curve_
    assert curve[-1] <= 0.05 < curve[-2]


def test_repeated_rows_give_no_second_unit():
    model = RBFNetwork(goal=0).build(0).fit([[0.0], [1.0], [2.0]] * 4, [0, 1, 0, 0, 1, 1] * 2)
    assert len(model.centres_) == 2  # with the bias, these span all three distinct rows
