"""What the report and the terminal make of each kind of run, and the tables that a manuscript needs."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score, brier_score_loss, mean_absolute_error
from sklearn.utils.class_weight import compute_sample_weight

import eegplat
from eegplat.cli.print_results import print_result
from eegplat.reporting.page import Text
from eegplat.reporting.subgroups import evaluation_of
from eegplat.reporting.tripod import ITEMS
from tests.reporting.layout import faults_by_figure
from tests.reporting.pages import blocks, clinic, evidence_of, page_of, said, table_called
from tests.reporting.stated_facts import unstated

#: The options of each kind, and what its Methods section must say besides the settings.
KINDS = {
    "classes": ({}, "There were 30 labelled control and 30 labelled patient."),
    "target": ({"target": "age"}, "The outcome to predict was age."),
    "predictors": ({"predictors": ["age", "sex"]}, "joined age and sex with the prediction from the EEG"),
    "normative": ({"transform": "normative"}, "z-score against the training controls"),
    "adapted": (
        {"transform": "harmonise", "transform.harmonise.by": "site", "transform.harmonise.unseen": "adapt"}
        | {"protocol": "leave_one_site_out"},
        "adapted to each new site",
    ),
    "conditions": (
        {"conditions.by": "visit", "conditions.combine": "difference", "conditions.order": ["pre", "post"]},
        "those of pre were subtracted from those of post",
    ),
    "pool": ({}, "the cohorts a (60 subjects) and b (60 subjects)"),
    "across": ({"protocol": "across_cohorts"}, "trained on each cohort alone"),
}


@pytest.fixture(scope="module")
def reported(_empty_store, tmp_path_factory):
    """Gives the result and the page of a kind of run, and makes each once."""
    folder = tmp_path_factory.mktemp("kinds")
    store = shutil.copytree(_empty_store, folder / "store")

    @cache
    def make(kind):
        data = clinic(folder / f"{kind}.csv", visits=1 + (kind == "conditions"))
        if kind in ("pool", "across"):  # the effect is reversed in the second cohort
            paths = {
                "a": data["dataset.path"],
                "b": clinic(folder / "b.csv", seed=1, slope=-2)["dataset.path"],
            }
            data = {
                "cohorts": {name: {"dataset": "table", "path": str(path)} for name, path in paths.items()}
            }
        result = eegplat.run(data, KINDS[kind][0], store=store)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("eegplat.reporting.channel_scores.REPEATS", 1)
            return result, page_of(result, prevalences=[0.1] * (kind == "classes"))

    return make


def by_speed(*kinds):
    """Each run takes seconds, so only three kinds are made in every test run."""
    return [
        pytest.param(kind, marks=[pytest.mark.slow] * (kind not in ("classes", "target", "across")))
        for kind in kinds
    ]


def figure(page, name):
    return next(picture for picture in page.pictures() if picture.name == name).drawn.figure


@pytest.mark.parametrize("kind", by_speed(*KINDS))
def test_the_methods_state_the_settings_and_the_terminal_has_the_reports_verdict(reported, kind, capsys):
    result, page = reported(kind)
    methods = said(page, "Methods")
    assert not unstated(evidence_of(result).config, methods) and KINDS[kind][1] in methods
    capsys.readouterr()
    print_result(result)
    printed, verdict = capsys.readouterr().out, blocks(page, "Verdict", Text)
    assert printed.startswith("Scored ") and all(text.words in printed for text in verdict)
    answered, left = (
        table_called(page, start).rows for start in ("The items that this run", "These items are left")
    )
    assert sorted(row[0] for row in [*answered, *left]) == sorted(ITEMS)
    assert f"{result.score:.3f}" in next(row[2] for row in answered if row[0] == "23a")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_label_overlaps_or_is_cut(reported, kind):
    assert faults_by_figure(reported(kind)[1].pictures()) == {}


def test_the_verdict_answers_four_questions(reported):
    verdict = said(reported("classes")[1], "Verdict")
    assert "How well? The model was right for" in verdict and "Can it be trusted?" in verdict
    assert "`audit=true` does that" in verdict and "not tried at a site" in verdict
    assert "theta (power) at F3" in verdict


def test_participants_are_described_by_class(reported):
    result, page = reported("classes")
    people, table = (
        pd.read_csv(result.store.parent / "classes.csv"),
        table_called(page, "Participants by class"),
    )
    rows, ages = {row[0].strip(): row[1:] for row in table.rows}, people.groupby("label")["age"]
    assert table.header == ["", "control", "patient", "All"] and rows["Subjects"] == [30, 30, 60]
    assert rows["age"][:2] == [
        f"{mean:#.3g} ({sd:#.3g})" for mean, sd in zip(ages.mean(), ages.std(), strict=True)
    ]
    assert rows["M"] == ["10 (33 %)", "10 (33 %)", "20 (33 %)"]


def test_the_flow_accounts_for_every_row(store, tmp_path):
    data = clinic(tmp_path / "t.csv", people=30)
    table = pd.read_csv("t.csv")
    table.assign(age=table["age"].where(table.index > 3)).to_csv("t.csv", index=False)
    rows = table_called(page_of(eegplat.run(data, target="age", protocol="subject_holdout")), "The flow").rows
    assert [row[1] for row in rows[:4]] == [30, 4, 4, 26] and "no value of the target age" in rows[2][0]
    assert rows[3][2] == 26 and rows[4][2] == rows[5][2] == 8


def test_subgroups_match_scikit_learn_and_small_ones_are_marked(reported):
    result, page = reported("classes")
    people = pd.read_csv(result.store.parent / "classes.csv").merge(
        result.predictions[["subject", "p_patient"]]
    )
    rows = {(row[0], row[1]): row for row in table_called(page, "Held-out scores in subgroups").rows}
    bands = {
        key[1]: people["age"].between(*map(float, key[1].split(" to "))) for key in rows if key[0] == "age"
    }
    assert len(bands) == 3 and (sum(bands.values()) == 1).all()
    for (name, level), row in rows.items():
        own = people[bands[level] if name == "age" else people[name] == level]
        assert row[4].startswith(
            f"{balanced_accuracy_score(own['label'] == 'patient', own['p_patient'] > 0.5):.2f} ("
        )
    assert rows["site", "south"][2:4] == ["too small", "6 + 6"] and rows["site", "north"][2] == ""


@pytest.mark.parametrize("kind", by_speed("classes", "target", "pool"))
def test_everyone_as_one_subgroup_has_the_runs_own_scores_and_intervals(reported, kind):
    result, _ = reported(kind)
    artifacts = evidence_of(result)
    found = evaluation_of(artifacts, artifacts.votes).estimates(artifacts.config["seed"])
    assert len(found) >= 9 and found == pytest.approx({name: result.metrics[name] for name in found})


@pytest.mark.parametrize("balance", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_calibration_and_the_decision_curve_weigh_the_classes_as_training_did(store, tmp_path, balance):
    data = clinic(tmp_path / "t.csv")
    table = pd.read_csv("t.csv")
    table[(table["label"] == "control") | (table.index < 30)].to_csv("t.csv", index=False)
    result = eegplat.run(data, balance=balance)
    page, votes = page_of(result, prevalences=[0.1]), result.predictions
    ill, predicted = votes["label"] == "patient", votes["p_patient"]
    brier = brier_score_loss(
        ill, predicted, sample_weight=compute_sample_weight("balanced", ill) if balance else None
    )
    calibration = table_called(page, "Calibration of")
    assert (
        calibration.rows[0][1].startswith(f"{brier:.3f}")
        and ("weighted equally" in calibration.caption) == balance
    )
    risk, benefit = figure(page, "decision_curve").axes[0].lines[0].get_xydata()[60] / 100
    acted = predicted / (1 - predicted) * (1 / 9) / (1 if balance else 15 / 30) >= risk / (1 - risk)
    assert benefit == pytest.approx(0.1 * acted[ill].mean() - 0.9 * acted[~ill].mean() * risk / (1 - risk))


def test_a_regression_shows_estimates_residuals_diagnoses_and_the_dummy(reported):
    result, page = reported("target")
    votes = result.predictions
    names = [picture.name for picture in page.pictures()]
    assert names == ["predicted", "residuals", "residuals_by_covariate", "scalp_correlations"]
    dots = np.vstack([own.get_offsets() for own in figure(page, "predicted").axes[0].collections])
    np.testing.assert_allclose(
        sorted(dots.tolist()), sorted(votes[["target", "estimate"]].to_numpy().tolist())
    )
    assert [ax.get_ylabel() for ax in figure(page, "residuals_by_covariate").axes] == [
        "diagnosis",
        "sex",
        "site",
    ]
    scores = table_called(page, "Out-of-fold scores")
    mae = dict(zip(scores.header, scores.rows[1], strict=True))
    assert mae["Dummy"] == f"{mean_absolute_error(votes['target'], votes['dummy']):.3f}"
    assert [row[0] for row in table_called(page, "Scores among people").rows] == ["control", "patient"]
    with pytest.raises(eegplat.UserError, match="A prevalence needs classes"):
        page_of(result, prevalences=[0.1])


def test_the_matrix_across_cohorts_is_printed_and_drawn(reported):
    result, page = reported("across")
    expected = [
        [result.metrics[f"transfer/{a}/{b}/balanced_accuracy"] for b in "ab"] for a in ("a", "b", "others")
    ]
    np.testing.assert_allclose(figure(page, "transfer").axes[0].images[0].get_array(), expected)
    assert table_called(page, "Balanced accuracy across").rows[0][2].startswith(f"{expected[0][1]:.2f} (")
    assert "The score holds at home and not elsewhere." in said(page, "Verdict")


def test_sites_of_different_cohorts_are_different_subgroups(reported):
    rows = table_called(reported("across")[1], "Held-out scores in subgroups").rows
    assert [row[1] for row in rows if row[0] == "site"] == ["a/north", "a/south", "b/north", "b/south"]


@pytest.mark.slow
def test_the_gain_an_adapted_run_and_deviations_are_shown(reported):
    result, page = reported("predictors")
    assert (
        table_called(page, "What the EEG adds")
        .rows[-1][1]
        .startswith(f"{result.metrics['added/balanced_accuracy']:+.3f}")
    )
    assert "Adapted: The features were adjusted" in said(reported("adapted")[1], "Verdict")
    maps = figure(reported("normative")[1], "scalp_deviations")
    assert maps.axes[0].get_title() == "power\ntheta" and "z-score" in maps.axes[-1].get_ylabel()
    controls, patients = ({text.get_text() for text in ax.texts} for ax in maps.axes[:4:2])
    assert controls == patients == {"F3", "O1"}
    red, _, blue, _ = maps.axes[2].patches[0].get_facecolor()  # the patients' theta at F3
    assert red > 2 * blue
