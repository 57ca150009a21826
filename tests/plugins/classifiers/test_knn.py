import pytest

import eegplat
from eegplat_plugins.classifiers.knn import KNN
from tests.plugins.learning import fitted, subjects_table


@pytest.mark.parametrize(("p", "nearest"), [(1, "axis"), (2, "diagonal")])
def test_p_is_the_order_of_the_distance(p, nearest):
    model = KNN(k=1, p=p).build(0).fit([[3.0, 0.0], [2.0, 2.0]], ["axis", "diagonal"])
    assert model.predict([[0.0, 0.0]]).tolist() == [nearest]


def test_more_neighbours_than_rows_are_refused():
    with pytest.raises(eegplat.UserError, match=r"classifier\.k=8 .* only 4"):
        fitted(KNN(k=8), subjects_table((2, 2), windows=1))
