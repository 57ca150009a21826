"""Feature tables in other shapes than a row a person with its label."""

import numpy as np
import pandas as pd
import pytest

from eegplat import UserError
from eegplat.messages.problems import remedy_of
from eegplat_plugins.datasets.table import Table
from tests.cohorts.test_table_values import offered, workbook
from tests.plugins.datasets.trees import listing
from tests.recordings.notices import told

NOISE = np.random.default_rng(0).normal(size=(12, 12))
PEOPLE = {"subject": [f"p{n}" for n in range(12)], "label": ["HC", "MDD"] * 6}


def saved(folder, columns, name="a.csv"):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


@pytest.mark.parametrize(
    ("features", "covariates"),
    [
        (["Fz", "CPZ", "Oz"], ["CPZ_equivalents", "cpzeq"]),
        (["CPz_mean", "CPz_p3", "Fz_mean"], ["CPZ mg"]),
        (["alpha", "beta"], ["CPZ"]),
        (
            ["alpha", "theta", "beta_n_peaks"],
            ["nBadChannels", "ICs removed", "pct_rejected", "ntrials", "clean_seconds"],
        ),
        (["alpha", "theta", "beta", "net_degree_frontal", "net_smallworld", "net_modularity"], ["Punkte"]),
        (["erp/Pz/p3_mean"], ["erp/quality/target_trials"]),
    ],
)
def test_doses_and_counts_from_cleaning_are_covariates(tmp_path, features, covariates):
    plugin = Table(saved(tmp_path, PEOPLE | dict(zip([*features, *covariates], NOISE, strict=False))))
    assert (list(plugin.table()), list(plugin.cohort().entries[0].covariates)) == (features, covariates)


@pytest.mark.parametrize(
    ("name", "values"),
    [("Elektrode", ["Fz", "O1"]), ("ch", [1, 2]), ("site", ["Fz", "O1"]), ("freq_Hz", [0.5, 1.5])],
)
def test_a_row_for_each_channel_and_band_is_offered_as_columns(tmp_path, name, values):
    rows = [(p, "ab"[p], w, c, b) for p in (0, 1) for w in (0, 1) for c in values for b in ("theta", "alpha")]
    frame = pd.DataFrame(rows, columns=["id", "group", "epoch", name, "band"]).assign(
        power=np.arange(16) ** 2 / 3
    )
    file = saved(tmp_path, frame)
    assert set(offered(Table(file).cohort())["dataset.pivot"].strip("[]").split(",")) == {name, "band"}
    plugin = Table(file, pivot=(name, "band"))
    assert listing(plugin.cohort()) == [("0", "a"), ("1", "b")] and not plugin.cohort().entries[0].covariates
    assert list(plugin.table()) == [f"power_{c}_{b}" for c in values for b in ("theta", "alpha")]
    np.testing.assert_allclose(plugin.table(), frame["power"].to_numpy().reshape(4, 4))
    new = saved(tmp_path, frame.loc[3::-1, [name, "band", "power"]].assign(sex="F"), "new.csv")
    pd.testing.assert_series_equal(
        plugin.table(new).iloc[0], plugin.table().iloc[0], check_like=True, check_names=False
    )
    assert plugin.covariates_in(new, ["Sex", "age"]).to_dict("list") == {"Sex": ["F"]}
    assert not Table(file, pivot=()).cohort().problems


def test_rows_of_several_kinds_get_a_notice(tmp_path):
    file = saved(tmp_path, {"id": list("AABB"), "state": ["rest", "film"] * 2, "alpha": NOISE[0, :4]})
    assert "differ in state, but all count as windows" in told(Table(file).cohort)[1]


def test_labels_in_a_second_file_are_offered_and_joined_on_the_id(tmp_path):
    file = saved(tmp_path, {"participant": ["007", "008", "009", "010"], "alpha": NOISE[0, :4]})
    labels = saved(tmp_path, {"ID": [9, 8, 7], "dx": ["OCD", "HC", "OCD"], "age": [20, 30, 70]}, "b.csv")
    assert offered(Table(file).cohort()) == {"dataset.labels": str(labels)}
    cohort = Table(tmp_path, labels=labels, where={"age": "..65"}).cohort()
    assert listing(cohort) == [("008", "HC"), ("009", "OCD")] and set(cohort.excluded) == {"007", "010"}
    assert cohort.label_source == "the column dx of b.csv"
    assert listing(Table(file, labels=labels, label_column="age", threshold=25).cohort())[0] == (
        "007",
        "high",
    )


def test_a_sheet_for_each_class_with_its_own_numbering(tmp_path):
    sheets = {
        "MDD": {"id": [1, 2], "alpha": [0.5, 1.5], "beta": [0.1, 0.2]},
        "HC": {"id": [1, 2], "alpha": [2.5, 3.5]},
    }
    sheets = {name: own | {"theta": [0.3, 0.4]} for name, own in sheets.items()}
    file = workbook(tmp_path / "a.xlsx", sheets)
    assert offered(Table(file).cohort()) == {"dataset.sheet": "[MDD,HC]"}
    assert offered(Table(file, sheet=("MDD", "HC")).cohort()) == {"dataset.ids_per_class": "true"}
    plugin = Table(file, sheet=("MDD", "HC"), ids_per_class=True)
    assert [label for _, label in listing(plugin.cohort())] == ["MDD", "MDD", "HC", "HC"]
    assert list(plugin.table()) == ["alpha", "theta"] and plugin.table()["alpha"].tolist() == [
        0.5,
        1.5,
        2.5,
        3.5,
    ]


def test_sheets_with_different_measures_of_the_same_people_are_joined(tmp_path):
    sheets = {
        "a": {"id": [1, 2], "group": ["x", "y"], "alpha": [0.5, 1.5]},
        "b": {"id": [2, 1], "beta": [2.5, 3.5]},
    }
    plugin = Table(workbook(tmp_path / "a.xlsx", sheets), sheet=("a", "b"))
    assert listing(plugin.cohort()) == [("1", "x"), ("2", "y")]
    assert plugin.table().to_numpy().tolist() == [[0.5, 3.5], [1.5, 2.5]]


@pytest.mark.parametrize(("code", "offer", "count"), [(-999, "[-999]", 2), ("#REF!", "['#REF!']", 9)])
def test_codes_and_errors_among_the_features_are_offered_as_missing(tmp_path, code, offer, count):
    file = saved(tmp_path, PEOPLE | {"alpha": [*[code] * count, *NOISE[0, count:]], "beta": NOISE[1]})
    with pytest.raises(UserError) as raised:
        Table(file).cohort()
    assert remedy_of(raised.value.args) == {"dataset.missing": offer}
    assert Table(file, missing=(str(code),)).table().isna().sum().to_dict() == {"alpha": count, "beta": 0}


def test_other_decimals_show_that_commas_part_thousands_and_a_total_is_nobody(tmp_path):
    columns = {
        "id": ["a", "b", "Total"],
        "age": [20, 31, 51],
        "alpha": [0.5, 1.5, 2],
        "beta": ["1,704", "2,051", "3,755"],
    }
    plugin = Table(saved(tmp_path, columns))
    assert listing(plugin.cohort()) == [("a", None), ("b", None)]
    assert plugin.table()["beta"].tolist()[:2] == [1704, 2051]


def test_negatives_in_brackets_do_not_make_a_feature_a_covariate(tmp_path):
    file = saved(tmp_path, PEOPLE | {"alpha": [f"({n}.5)" for n in range(12)], "beta": NOISE[0]})
    with pytest.raises(UserError, match="among the numbers of the column alpha"):
        Table(file).cohort()


def test_features_with_a_unit_are_numbers(tmp_path):
    file = saved(tmp_path, PEOPLE | {"alpha": [f"{value:.2f} \u00b5V\u00b2" for value in NOISE[0]]})
    np.testing.assert_allclose(Table(file).table()["alpha"], NOISE[0].round(2))


def test_one_mistyped_label_is_not_offered_as_states_of_a_person(tmp_path):
    columns = {"subject": [*PEOPLE["subject"][:11], "p0"], "label": PEOPLE["label"], "alpha": NOISE[0]}
    cohort = Table(saved(tmp_path, columns)).cohort()
    assert "'p0'" in cohort.problems[0] and not offered(cohort)
