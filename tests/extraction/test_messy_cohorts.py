"""Faults between the files of one cohort: the clean result, or a message that names the cause."""

import json

import numpy as np
import pandas as pd
import pytest

import eegplat
from tests.simulated import CHANNELS, simulated_signal, write_edf, write_fif, write_lab

LAB = "dataset=folder dataset.path=lab"


@pytest.fixture(autouse=True)
def files(tmp_path, store):
    return write_lab(tmp_path / "lab", subjects=12)


def as_fif(file, signal, **form):
    file.unlink()
    return write_fif(file.with_suffix(".fif"), signal, **form)


def provenance(result):
    return json.loads((result.store / "artifacts" / result.run_id / "artifacts/provenance.json").read_text())


def test_channels_are_matched_by_name(files):
    clean = eegplat.features(LAB.split())
    write_edf(files[0], simulated_signal(0)[::-1], channels=CHANNELS[::-1])
    pd.testing.assert_frame_equal(eegplat.features(LAB.split()), clean)


def test_a_missing_channel_names_the_file_and_the_way_out(files, cli):
    write_edf(files[3], simulated_signal(3)[:3], channels=CHANNELS[:3])
    status, _, error = cli(f"run {LAB}")
    assert status == 2 and "s3.edf lacks O2" in error and "dataset.channels=common" in error
    for remedy in (
        ["dataset.channels=common"],
        ["preprocessing=channels", "preprocessing.channels.keep=[F3,F4,O1]"],
    ):
        assert {name.split("/")[1] for name in eegplat.features(LAB.split(), remedy).columns[4:]} == set(
            CHANNELS[:3]
        )


def test_different_rates_need_resampling_and_may_follow_the_label(files, cli):
    for number in range(1, 12, 2):
        write_edf(files[number], simulated_signal(number, sfreq=256), 256)
    status, _, error = cli(f"run {LAB}")
    remedy = "preprocessing=[fir,resample] preprocessing.resample.sfreq=128"
    assert status == 2 and "256 Hz in 6 recordings: patient/s1.edf" in error and remedy in error
    status, _, notices = cli(f"run {LAB} {remedy}")
    assert status == 0 and "rate follows the label" in notices


def test_flat_and_nan_channels_are_reported_and_give_nan(files, capsys):
    for number, value in [(0, 0.0), (1, np.nan)]:
        signal = simulated_signal(number)
        signal[number] = value
        as_fif(files[number], signal)
    table = eegplat.features(LAB.split())
    said = capsys.readouterr().err.splitlines()
    for subject, channel in [("s0", "F3"), ("s1", "F4")]:
        undefined = table[table["recording"].str.contains(f"/{subject}.fif")].isna().all()
        assert {name.split("/")[1] for name in undefined[undefined].index} == {channel}
        assert any(channel in line and f"{subject}.fif" in line for line in said)
    assert np.isfinite(eegplat.run(LAB.split()).predictions["p_patient"]).all()


def test_a_recording_one_sample_short_is_excluded_with_both_lengths(files, cli):
    as_fif(files[0], simulated_signal(0)[:, :511])
    result = eegplat.run(LAB.split())
    [reason] = provenance(result)["excluded"].values()
    assert result.metrics["n_subjects"] == 11 and "511 samples" in reason and "512 samples" in reason
    as_fif(files[2], simulated_signal(2)[:, :511])
    status, _, error = cli(f"run {LAB}")
    assert status == 2 and "control has 4, patient has 6" in error and "s2.fif" in error


def test_an_unreadable_file_stops_the_run_unless_it_is_skipped_on_record(files, cli):
    files[4].write_bytes(files[4].read_bytes()[:100])
    status, _, error = cli(f"run {LAB}")
    assert status == 2 and "s4.edf" in error and "skip_unreadable=true" in error
    result = eegplat.run(LAB.split(), skip_unreadable=True)
    assert list(provenance(result)["excluded"]) == ["control/s4.edf"] and result.metrics["n_excluded"] == 1


def test_a_copy_in_another_format_is_found_and_kept_on_one_side(files):
    as_fif(files[2], 0.5 * simulated_signal(0))
    result = eegplat.run(LAB.split(), "protocol.repeats=4", audit=True, permutations=0)
    assert provenance(result)["duplicates"] == [["control/s0.edf", "control/s2.fif"]]
    assert [finding.alarm for finding in result.audit if finding.check == "duplicates"] == [True]
    duplicates = result.predictions[
        result.predictions["recording"].isin(["control/s0.edf", "control/s2.fif"])
    ]
    assert (duplicates.groupby("repeat")["fold"].nunique() == 1).all() and not result.leaky


def test_unequal_losses_are_logged_by_class(files):
    for number in range(1, 12, 2):
        signal = simulated_signal(number)
        signal[0, 100] = 900
        write_edf(files[number], signal)
    result = eegplat.run(LAB.split(), "preprocessing=reject", "preprocessing.reject.microvolts=500")
    assert (result.metrics["windows_lost/control"], result.metrics["windows_lost/patient"]) == (0, 0.5)
    assert any("lost different shares" in line for line in result.notices)


def test_windows_are_cut_around_events(files, cli):
    for number, file in enumerate(files):
        as_fif(file, simulated_signal(number), events=[(1, "go"), (3, "stop"), (5, "go")])
    table = eegplat.features(LAB.split(), "window.events=go", "window.seconds=1", "window.offset=-0.25")
    assert set(table.groupby("recording").size()) == {2}
    assert "Did you mean 'stop'" in cli(f"run {LAB} window.events=Stop").err


def test_inspect_lists_everything_at_once(files, cli):
    files[0].write_bytes(b"not an EDF")
    write_edf(files[1], simulated_signal(1)[:3], channels=CHANNELS[:3])
    write_edf(files[2], simulated_signal(2, sfreq=256), 256)
    write_edf(files[3], simulated_signal(3, seconds=2))
    write_edf(files[4], simulated_signal(6))
    write_edf(files[5], 30 * simulated_signal(5))
    status, output, _ = cli(f"inspect {LAB} --format json")
    found = json.loads(output)
    assert status == 2 and found["classes"] == {"control": 6, "patient": 6}
    assert [f"s{number}.edf" in problem for number, problem in enumerate(found["problems"])] == [True] * 3
    assert list(found["excluded"]) == ["patient/s3.edf"]
    assert "s4.edf = control/s6.edf" in str(found["warnings"]) and "s5.edf has an amplitude" in str(
        found["warnings"]
    )
    assert all(f"s{number}.edf" in cli(f"inspect {LAB}").out for number in range(6))


def test_features_and_inspect_need_no_labels(cli):
    assert cli("inspect dataset=folder dataset.path=lab/control").status == 0
    assert cli("features dataset=folder dataset.path=lab/control output=out/f.parquet").status == 0
    table = pd.read_parquet("out/f.parquet")
    assert list(table.columns[:5]) == ["subject", "recording", "window", "label", "spectrum/F3/total"]
    assert list(table["window"][:4]) == [0, 1, 0, 1]
