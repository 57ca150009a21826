"""`--cfg`, `--info` and tab completion."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

RECIPE = "defaults: [override /hydra/launcher: joblib]\nhydra: {sweeper: {params: {seed: '1,2'}}}"


@pytest.fixture
def shown(cli):
    Path("ours").mkdir()
    Path("ours/mine.yaml").write_text(RECIPE)

    def show(line):
        status, output, error = cli(f"run {line}")
        assert status == 0, error
        return output

    return show


def test_cfg_keeps_interpolations_until_asked_to_resolve_them(shown):
    line = "seed=${protocol.folds} --cfg job"
    assert yaml.safe_load(shown(line))["seed"] == "${protocol.folds}"
    assert yaml.safe_load(shown(f"{line} --resolve"))["seed"] == 5
    assert shown(f"{line} --resolve -p seed") == "5\n"
    assert shown("classifier=knn -c job -p classifier").startswith("# @package classifier\nname: knn\n")


def test_cfg_shows_hydras_node(shown, store):
    config = yaml.safe_load(shown("--config-dir ours -cn mine --cfg hydra"))
    assert list(config) == ["hydra"] and config["hydra"]["launcher"]["_target_"].endswith("JoblibLauncher")
    assert config["hydra"]["sweeper"]["params"] == {"seed": "1,2"}
    assert config["hydra"]["sweep"]["dir"].startswith("${store}")
    whole = yaml.safe_load(shown("--cfg all --resolve"))
    assert whole["hydra"]["sweep"]["dir"].startswith(f"{store}/sweeps/2") and whole["store"] == str(store)


def test_cfg_shows_each_job_of_a_sweep(shown):
    documents = yaml.safe_load_all(shown("--recipes ours experiment=mine --cfg job"))
    assert [document["seed"] for document in documents] == [1, 2]


def test_info_is_hydras_report_with_the_chosen_plugins(shown):
    report = shown("--recipes ours experiment=mine classifier=knn --info")
    wanted = ["JoblibLauncher", f"file://{Path('ours').absolute()}", "hydra/launcher: joblib"]
    assert all(text in report for text in [*wanted, "classifier/knn", "experiment: mine", "name: knn"])
    assert "Defaults List" not in shown("--info searchpath")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--resolve", "goes with --cfg"),
        ("--cfg job -p clasifier", "Did you mean 'classifier'"),
        ("--experimental-rerun config.pickle", "eegplat rerun"),
        ("-cn baseline experiment=baseline", "both name a recipe"),
        ("-sc", "install=SHELL"),
        ("-sc install=csh", "bash"),
    ],
)
def test_a_misused_flag_is_named(cli, line, message):
    status, _, error = cli(f"run {line}")
    assert status == 2 and message in error


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ru", "run"),
        ("run --res", "--resolve"),
        ("run --cfg h", "hydra"),
        ("run classif", "classifier. classifier="),
        ("run -m classifier=knn,sv", "classifier=knn,svm"),
        ("run features=[spectrum,hj", "features=[spectrum,hjorth"),
        ("run mistake=1 classifier=svm classifier.ke", "classifier.kernel="),
        ("run classifier=svm classifier.kernel=r", "classifier.kernel=rbf"),
        ("run tune=", "tune=false tune=true"),
        ("run ~prep", "~preprocessing ~preprocessing."),
        ("run --recipes ours +experiment=mi", "+experiment=mine"),
        ("inspect dataset=folder dataset.path=ou", "dataset.path=ours/"),
        ("run hydra/la", "hydra/launcher="),
        ("run hydra/launcher=jo", "hydra/launcher=joblib"),
        ("run hydra/launcher=joblib hydra.launcher.n_", "hydra.launcher.n_jobs="),
        ("run 'study=a b", ""),
        ("predict la", ""),
    ],
)
def test_tab_completes(shown, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", f"eegplat {line}")
    assert shown("-sc query=bash") == f"{expected}\n"


def test_bash_completes_through_the_installed_script(shown):
    script = shown("-sc install=bash") + (
        'COMP_LINE="eegplat run classifier=sv" COMP_CWORD=2 hydra_bash_completion\n'
        'complete -p eegplat; echo "${COMPREPLY[@]}"'
    )
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", script], env=os.environ | path, capture_output=True, text=True)
    assert done.stdout.endswith("hydra_bash_completion eegplat\nclassifier=svm\n"), done.stderr
