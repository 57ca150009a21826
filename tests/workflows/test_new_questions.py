"""Sweeps, repeats and the command `predict` with targets, pools, predictors, conditions and transforms."""

import json
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from eegplat.tracking.views import VIEW_TAG
from tests.simulated import SMALL, simulated_signal, write_edf

pytestmark = pytest.mark.usefixtures("store")
TABLE = "dataset=table dataset.path=people.csv"


@pytest.fixture
def people(store):
    """Simulated features of 40 people at two visits, and two cohort files of simulated recordings."""
    rng, person = np.random.default_rng(0), np.arange(80) // 2
    table = pd.DataFrame(rng.normal(size=(80, 3)), columns=["alpha_O1", "beta_O1", "theta_O1"])
    table = table.assign(subject=[f"s{n}" for n in person], visit=["pre", "post"] * 40, age=20 + person)
    table["alpha_O1"] += table["age"] / 5
    table.assign(label=np.where(person % 2, "patient", "control"), bdi=person % 7).to_csv(
        "people.csv", index=False
    )
    Path("recipes/cohorts").mkdir(parents=True)
    for seed, name in enumerate(("ward_a", "ward_b")):
        options = {"dataset": "simulated", "subjects": 10, "seconds": 8, "seed": seed}
        Path(f"recipes/cohorts/{name}.yaml").write_text(json.dumps(options))
    return table


def test_a_sweep_over_cohorts_and_their_pool(people, cli):
    status, output, error = cli("run -m --recipes recipes cohorts=glob(ward_*)")
    assert status == 0 and "2 finished" in output and "finished: spectrum logistic on ward_b" in error
    status, output, error = cli("run -m --recipes recipes cohorts=ward_a,[ward_a,ward_b] window.seconds=4,99")
    assert "0 finished" not in output and "2 failed" in output and "failed: " in error and status == 1
    assert "on ward_a+ward_b" in error and "Traceback" not in error


def test_each_target_of_a_study_is_ranked_by_itself(people, cli):
    status, output, _ = cli(f"run -m {TABLE} target=null,age,bdi study=mixed")
    assert status == 0 and output.count("In MLflow") == 3
    study = Store().study("mixed")
    for key, score in {"eegplat": "score", "eegplat_age": "score_age", "eegplat_bdi": "score_bdi"}.items():
        assert json.loads(study.tags[VIEW_TAG + key])["orderByKey"] == f"metrics.`{score}`"
        [run] = Store().search([study.id], f"metrics.{score} > -1000")
        assert run.data.metrics[score] == round(run.data.metrics[run.data.tags["headline"]], 3)
        assert f"viewStateShareKey={key}\n" in output


def test_a_sweep_over_regressors_ends_with_their_ranking(people, cli):
    status, output, _ = cli(f"run -m {TABLE} target=age regressor=ridge,dummy")
    assert status == 0 and "R2" in output and output.index(" ridge ") < output.index(" dummy ")
    assert "2 skipped" in cli(f"run -m {TABLE} target=age regressor=ridge,dummy").out


def test_optuna_maximises_the_r2(people):
    pytest.importorskip("optuna")
    search = "hydra/sweeper=optuna hydra.sweeper.n_trials=2 hydra.sweep.dir=logs"
    jobs = eegplat.sweep(f"{TABLE} target=age regressor=svr {search}".split(), "regressor.C=interval(0.01,9)")
    assert list(jobs.score) == [find_run(Store(), run).metrics["subject/r2"] for run in jobs.run_id]
    assert f"best_value: {jobs.score.max()}" in Path("logs/optimization_results.yaml").read_text()
    with pytest.raises(eegplat.UserError, match="cannot be compared"):
        eegplat.sweep(f"{TABLE} target=age,bdi {search}".split())


@pytest.mark.parametrize(
    "options",
    [
        f"{TABLE} target=age regressor=svr regressor.C=3 predictors=[bdi] conditions.by=visit",
        "recipes=recipes cohorts=[ward_a,ward_b] transform=harmonise",
        pytest.param("recipes=recipes cohorts=ward_a cohorts.ward_a.effect=1", marks=pytest.mark.slow),
        pytest.param(
            "recipes=recipes cohorts=[ward_a,ward_b] protocol=across_cohorts", marks=pytest.mark.slow
        ),
    ],
)
def test_a_run_is_repeated_without_its_cohort_files(people, options, capsys):
    first = eegplat.run(options.split())
    Path("recipes").rename("gone")
    again = eegplat.rerun(first.run_id)
    assert (again.name, again.metrics) == (first.name, first.metrics)
    assert "the data, plugins and libraries are the same" in capsys.readouterr().err


def test_a_repeat_may_ask_another_question(people):
    first = eegplat.run(TABLE.split(), "classifier=svm", "classifier.C=3")
    estimated = eegplat.rerun(first.run_id, target="age")
    assert estimated.score == eegplat.run(TABLE.split(), target="age").score
    assert eegplat.rerun(estimated.run_id, target=None).score == eegplat.run(TABLE.split()).score


def table_of(answer):
    assert answer.status == 0, answer.err
    return pd.read_csv(StringIO(answer.out))


def test_predict_takes_a_covariate_for_each_file_and_flags_an_unfamiliar_one(cli):
    model = eegplat.run(SMALL.split(), "target=age", "predictors=[sex]").model
    channels = model.description["signals"]["channels"]
    signal = simulated_signal(21, channels=channels)
    files = [write_edf(Path(f"{gain}.edf"), signal * gain, channels=channels) for gain in (1, 30)]
    answer = cli("predict latest --format csv --covariate sex=[F,NA]", *files)
    expected, found = model.predict(files, {"sex": ["F", None]}), table_of(answer)
    numbers = ["estimate", "prediction_low", "prediction_high"]
    assert np.allclose(found[numbers], expected[numbers])
    assert found["unfamiliar"][1] and "times larger" in found["reason"][1] and "unlike" in answer.err
    assert "given twice" in cli("predict latest --covariate sex=F --covariate sex=M", *files).err
    assert "no z-scores" in cli("predict latest --z-scores --covariate sex=F", files[0]).err


def test_predict_takes_a_file_for_each_condition_and_gives_z_scores(people, cli):
    options = (
        "conditions.by=visit conditions.combine=difference conditions.order=[pre,post] transform=normative"
    )
    model = eegplat.run(f"{TABLE} {options} transform.normative.covariates=[age]".split()).model
    for visit, rows in people[:4].groupby("visit"):
        rows.to_csv(f"{visit}.csv", index=False)
    files = {"pre": "pre.csv", "post": "post.csv"}
    found = table_of(cli("predict latest post=post.csv pre=pre.csv --format csv"))
    assert np.allclose(found["p_patient"], model.predict(files)["p_patient"]) and len(found) == 2
    scores = table_of(cli("predict latest pre.csv post.csv --z-scores --format csv"))
    assert np.allclose(scores["alpha_O1"], model.z_scores(files)["alpha_O1"])
    lines = cli("predict latest pre.csv post.csv --z-scores").out.splitlines()
    assert lines[0].split() == ["feature", "s0", "s1"] and lines[2].split()[0] == "alpha_O1"
    assert "CONDITION=FILE" in cli("predict latest pre=pre.csv post.csv").err
    assert "pre, post" in cli("predict latest pre=pre.csv later=post.csv").err
