"""The whole path on public EEG. A score by subject above 0.95 on any of these cohorts means a leak."""

import pytest

import eegplat

pytestmark = pytest.mark.usefixtures("store")


def test_adhd_and_its_confounds(real_data):
    result = eegplat.run(
        {"dataset.path": real_data / "adhd-children"}, dataset="adhd_children", audit=True, permutations=0
    )
    assert result.metrics["n_subjects"] == 121 and 0.55 < result.score < 0.8
    assert result.metrics["audit/window_split_inflation"] > 0.15
    assert [finding.check for finding in result.audit if finding.alarm] == [
        "confound/mains_power",
        "confound/duration",
    ]


def test_msu_and_a_prediction_from_its_own_format(real_data, tmp_path):
    import zipfile

    folder = real_data / "msu-schizophrenia"
    result = eegplat.run({"dataset.path": folder}, dataset="msu_schizophrenia", experiment="baseline")
    assert result.metrics["n_subjects"] == 84 and 0.8 < result.score < 0.95
    with zipfile.ZipFile(next(folder.rglob("norm*.zip"))) as archive:
        file = archive.extract(next(name for name in archive.namelist() if name.endswith(".eea")), tmp_path)
    assert eegplat.predict(result.run_id, file)[["label", "windows"]].to_numpy().tolist() == [["control", 15]]


def test_dasps_votes_by_trial_and_splits_by_subject(real_data):
    result = eegplat.run(
        {"dataset.path": real_data / "dasps"}, dataset="dasps", experiment="anxiety_chebyshev"
    )
    assert (result.metrics["n_subjects"], result.metrics["n_recordings"]) == (23, 276)
    assert result.metrics["subject/majority"] == 162 / 276 and result.score < 0.65
    assert (result.predictions.groupby("subject")["fold"].nunique() == 1).all()


def test_a_folder_of_edf_files_with_two_states_a_person(real_data, tmp_path, cli):
    files = sorted((real_data / "eegmat").glob("*.edf"))
    lines = [f"{file.name},{file.stem[:-2]},{'rest' if file.stem[-1] == '1' else 'task'}" for file in files]
    (tmp_path / "labels.csv").write_text("\n".join(["file,subject,label", *lines]))
    options = ["dataset=folder", f"dataset.path={files[0].parent}", "dataset.labels=labels.csv"]
    refused = cli("run", *options)
    assert refused.status == 2 and "labels_vary" in refused.err
    result = eegplat.run(options, "dataset.labels_vary=true")
    assert (result.metrics["n_subjects"], result.metrics["n_recordings"]) == (6, 12)
    assert list(eegplat.predict("latest", files[:2])["label"]) == ["rest", "task"]
