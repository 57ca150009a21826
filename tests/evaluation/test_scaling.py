import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from eegplat.evaluation.scaling import fit_scaling
from eegplat.statistics.nanmeans import group_means


@pytest.fixture
def values(monkeypatch):
    monkeypatch.setattr("eegplat.evaluation.scaling.BLOCK_VALUES", 1000)
    monkeypatch.setattr("eegplat.statistics.nanmeans.BLOCK_VALUES", 1000)
    values = np.random.default_rng(0).normal(5, 3, (60, 70))
    values[::7, 3], values[:, 20], values[:, 69] = np.nan, np.nan, 0.1
    return values


@pytest.mark.parametrize("overwrite", [False, True])
def test_scaling_in_blocks_gives_scikit_learns_numbers(values, overwrite):
    theirs = make_pipeline(StandardScaler(), SimpleImputer(strategy="constant", keep_empty_features=True))
    with np.errstate(invalid="ignore"):
        expected = theirs.fit_transform(values)
    given = values.copy()
    steps, scaled = fit_scaling(given, overwrite)
    assert np.array_equal(scaled, expected) and np.array_equal(Pipeline(steps).transform(values), expected)
    assert scaled is given if overwrite else np.array_equal(given, values, equal_nan=True)


def test_group_means_in_blocks_are_pandas(values):
    group = np.random.default_rng(1).integers(0, 25, len(values))
    first, means = group_means(group, values)
    np.testing.assert_allclose(means, pd.DataFrame(values).groupby(group).mean())
    assert first.tolist() == np.unique(group, return_index=True)[1].tolist()
