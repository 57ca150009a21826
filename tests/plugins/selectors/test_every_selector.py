"""The battery that every selector passes."""

from dataclasses import replace

import numpy as np
import pytest

from eegplat_plugins import eegplat_selector
from tests.plugins.learning import failed_checks, fitted, saved_and_loaded, subjects_table

PLUGINS = {name: kind() for name, kind in eegplat_selector().items()}
every = pytest.mark.parametrize("name", PLUGINS)


@every
def test_passes_scikit_learns_checks(name):
    # Repeated rows fall on both sides of the inner split of sfs, and one weighted row cannot.
    excused = {"check_sample_weight_equivalence_on_dense_data"} if name == "sfs" else set()
    assert failed_checks(PLUGINS[name].build(0)) == excused


@every
def test_names_match_the_width_and_the_fit_repeats_and_survives_saving(name):
    table = subjects_table((6, 4, 5), effect=2)
    selector = fitted(PLUGINS[name], table)
    names, kept = selector.get_feature_names_out(table.names), selector.transform(table.rows)
    assert kept.shape == (len(table.rows), len(set(names)))
    assert all(name.count("/") == 2 for name in names)
    for other in (fitted(PLUGINS[name], table), saved_and_loaded(PLUGINS[name], selector)):
        np.testing.assert_array_equal(other.transform(table.rows), kept)
        np.testing.assert_array_equal(other.get_feature_names_out(table.names), names)


@pytest.mark.parametrize("name", ["ttest", "swlda", "sfs"])
@pytest.mark.parametrize("by_subject", [True, False])
def test_finds_the_planted_columns(name, by_subject):
    table = subjects_table((14, 8, 10), columns=12, effect=3)
    split = {} if by_subject else {"groups": None, "votes": None}
    support = fitted(PLUGINS[name], table, **split).get_support()
    assert support[:3].sum() >= 2  # two of the three columns tell all three classes apart
    assert support[3:].sum() <= 3


@pytest.mark.parametrize("name", ["ttest", "swlda", "sfs", "pca"])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_keeps_one_column_when_all_are_constant(name):
    table = subjects_table()
    table.rows[:] = 0.5
    kept = fitted(PLUGINS[name], table).transform(table.rows)
    assert kept.shape == (len(table.rows), 1)
    assert np.isfinite(kept).all()


@pytest.mark.parametrize("name", ["ttest", "swlda", "sfs", "pca"])
def test_the_grid_changes_the_width(name):
    table = subjects_table((30, 30), columns=12)
    table.rows[table.codes == 1] += np.linspace(0.1, 0.8, 12)
    ((option, values),) = PLUGINS[name].grid.items()
    narrow, wide = (fitted(replace(PLUGINS[name], **{option: values[i]}), table) for i in (0, -1))
    assert len(narrow.get_feature_names_out()) < len(wide.get_feature_names_out())
