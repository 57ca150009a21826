import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.tracking.store import Store
from tests.simulated import CHANNELS, SMALL, simulated_signal, write_edf, write_lab

NO_PICKLE = """
import sys
from eegplat.cli import main
def refuse(event, arguments):
    if event == "pickle.find_class":
        raise SystemExit(f"unpickled {arguments}")
sys.addaudithook(refuse)
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def result(store, tmp_path):
    write_lab(tmp_path / "lab")
    return eegplat.run(
        [
            "dataset=folder",
            "dataset.path=lab",
            "features=[spectrum,hjorth]",
            "selector=ttest",
            "classifier=svm",
        ]
    )


@pytest.fixture
def new(tmp_path):
    return write_edf(tmp_path / "new.edf", simulated_signal(21))


def model_file(result, name):
    return result.store / "artifacts" / result.run_id / "artifacts/model" / name


def test_a_new_process_answers_as_the_model_in_memory_does_without_pickle(result, new, tmp_path):
    (tmp_path / "lab").rename(tmp_path / "gone")
    command = [sys.executable, "-c", NO_PICKLE, "predict", result.run_id, str(new), "--format", "json"]
    [answer] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert answer == result.model.predict(new).iloc[0].to_dict() and answer["label"] == "patient"
    assert not list(result.store.rglob("*.pkl"))


def test_a_file_gets_the_features_that_it_would_get_in_training(result):
    table = eegplat.features(["dataset=folder", "dataset.path=lab", "features=[spectrum,hjorth]"])
    rows = table[table["recording"] == "control/s0.edf"].iloc[:, 4:].to_numpy()
    found = result.model.predict("lab/control/s0.edf")[["p_control", "p_patient"]]
    np.testing.assert_allclose(
        found.iloc[0], result.model.pipeline.predict_proba(rows).mean(axis=0), rtol=1e-12
    )


def test_channels_are_found_by_name_and_a_missing_one_is_named(result, new, cli):
    expected = result.model.predict(new)
    write_edf(new, simulated_signal(21, channels=["Cz", *CHANNELS[::-1]]), channels=["Cz", *CHANNELS[::-1]])
    pd.testing.assert_frame_equal(result.model.predict(new), expected)
    write_edf(new, simulated_signal(21)[1:], channels=CHANNELS[1:])
    status, output, error = cli("predict latest new.edf")
    assert (status, output) == (2, "") and "new.edf" in error and "lacks the channel F3" in error


def test_another_rate_is_resampled_with_a_notice(result, new, cli):
    expected = result.model.predict(new)["p_patient"][0]
    faster = eegplat.Recording(simulated_signal(21), 128, CHANNELS).resampled(256).data
    pd.DataFrame(faster.T, columns=CHANNELS).to_csv("new.csv", index=False)
    assert "dataset.sfreq" in cli("predict latest new.csv").err
    _, output, notices = cli("predict latest new.csv dataset.sfreq=256 dataset.unit=uV --format json")
    assert json.loads(output)[0]["p_patient"] == pytest.approx(expected, abs=0.02)
    assert "Resampled from 256 Hz" in notices


def test_what_was_said_of_the_training_files_is_not_silently_said_of_others(cli, new, tmp_path):
    for n in range(10):
        (folder := tmp_path / "lab" / "ab"[n % 2]).mkdir(parents=True, exist_ok=True)
        np.save(folder / f"s{n}.npy", simulated_signal(n))
    options = "dataset.sfreq=128 dataset.unit=uncalibrated dataset.channels=[F3,F4,O1,O2]"
    assert cli(f"run dataset=folder dataset.path=lab {options}").status == 0
    status, _, notices = cli("predict latest lab/a/s0.npy")
    assert status == 0 and "Read at 128 Hz" in notices
    status, _, error = cli("predict latest new.edf")
    assert status == 2 and "is calibrated" in error
    pd.DataFrame(simulated_signal(21).T, columns=CHANNELS).to_csv("new.csv", index=False)
    assert "gives no sampling rate" in cli("predict latest new.csv").err


def test_any_model_takes_the_options_that_a_bare_file_needs(cli):
    model = eegplat.run(SMALL.split()).model
    channels = model.description["signals"]["channels"]
    pd.DataFrame(simulated_signal(21, channels=channels).T, columns=channels).to_csv("new.csv", index=False)
    assert cli("predict latest new.csv dataset.sfreq=128 dataset.unit=uV").status == 0
    assert cli("predict latest new.csv dataset.sfreq=128").status == 0
    assert "dataset.sfreq" in cli("predict latest new.csv dataset.sfrq=128").err


def test_a_model_of_a_table_takes_tables_only(result, new, cli):
    table = eegplat.features(["dataset=folder", "dataset.path=lab"])
    table.to_csv("features.csv", index=False)
    model = eegplat.run(["dataset=table", "dataset.path=features.csv"]).model
    table.iloc[:3, 4:].to_csv("new.csv", index=False)
    assert list(model.predict("new.csv")["recording"]) == ["row 2", "row 3", "row 4"]
    assert "trained on a table of features" in cli("predict latest new.edf").err


def test_what_cannot_be_classified_is_refused(result, new, cli):
    write_edf(new.with_stem("short"), simulated_signal(21, seconds=3))
    for words, message in {
        "latest short.edf": "no whole window of 4 s",
        "latest absent.edf": "does not exist",
        "latest new.edf dataset.unit=uncalibrated": "uncalibrated",
        "latest new.edf --covariate age=3": "regresses out nothing",
        "abcdef new.edf": "has no run 'abcdef'",
    }.items():
        status, _, error = cli(f"predict {words}")
        assert status == 2 and message in error


def test_covariates_that_were_regressed_out_must_be_given(cli, tmp_path):
    result = eegplat.run(SMALL.split(), "regress=[age,sex]")
    channels = result.model.description["signals"]["channels"]
    write_edf(tmp_path / "new.edf", simulated_signal(21, channels=channels), channels=channels)
    assert "--covariate age=... --covariate sex=..." in cli("predict latest new.edf").err
    assert "Available: F, M" in cli("predict latest new.edf --covariate age=30 --covariate sex=x").err
    young, old = (
        cli(f"predict latest new.edf --covariate age={age} --covariate sex=F --format json")
        for age in (20, 60)
    )
    assert young.status == 0 and young.out != old.out and "simulated" in young.err
    assert "same age, sex" in cli("predict latest new.edf new.edf --covariate age=9 --covariate sex=F").err


def test_an_undeclared_type_is_refused_whatever_the_models_own_files_say(result, new, cli):
    import skops.io

    result.model.pipeline["scale"].stowaway = Fraction
    skops.io.dump(result.model.pipeline, model_file(result, "model.skops"))
    manifest = model_file(result, "MLmodel")
    manifest.write_text(
        manifest.read_text().replace("skops_trusted_types:", "skops_trusted_types:\n    - fractions.Fraction")
    )
    status, _, error = cli("predict latest new.edf")
    assert status == 2 and "fractions.Fraction" in error
    assert cli("predict latest new.edf --trust fractions.Fraction").status == 0


def test_another_scikit_learn_gets_a_notice(result, new, cli):
    assert "scikit-learn" not in cli("predict latest new.edf").err
    Store(result.store).client.set_tag(result.run_id, "version.scikit-learn", "1.0")
    status, _, notices = cli("predict latest new.edf")
    assert status == 0 and "made with scikit-learn 1.0" in notices


def test_a_damaged_or_newer_model_is_refused(result, new, cli):
    model_file(result, "model.skops").write_bytes(b"cut off")
    assert "cannot be loaded" in cli("predict latest new.edf").err
    model_file(result, "eegplat.json").write_text('{"format": 2}')
    assert "lacks versions" in cli("predict latest new.edf").err
    model_file(result, "eegplat.json").write_text('{"format": 3}')
    assert "has format 3" in cli("predict latest new.edf").err
