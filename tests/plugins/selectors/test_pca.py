import numpy as np
import pytest

from eegplat_plugins.selectors.pca import PCA


@pytest.mark.parametrize("shape", [(200, 12), (10, 40)])
@pytest.mark.parametrize("variance", [0.5, 0.95])
def test_projects_on_the_fewest_eigenvectors_that_hold_the_variance(shape, variance):
    rng = np.random.default_rng(0)
    training, rows = (rng.normal(size=(2, *shape)) @ rng.normal(size=(shape[1], shape[1]))) + 3
    values, vectors = np.linalg.eigh(np.cov(training.T))
    count = 1 + np.sum(np.cumsum(values[::-1]) < variance * values.sum())
    expected = (rows - training.mean(axis=0)) @ vectors[:, ::-1][:, :count]

    selector = PCA(variance).build(0).fit(training)
    found = selector.transform(rows)
    np.testing.assert_allclose(found * np.sign(found[0] * expected[0]), expected, atol=1e-8)
    assert selector.get_feature_names_out()[[0, -1]].tolist() == ["pca/all/pc1", f"pca/all/pc{count}"]


def test_all_of_the_variance_takes_as_many_components_as_the_rank():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(100, 3)) @ rng.normal(size=(3, 8))
    assert PCA(1.0).build(0).fit_transform(rows).shape == (100, 3)
