"""The shipped cohort files, on real listings where we have them, and on simulated signals."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.configuration.named_cohorts import cohort_files
from tests.recordings import writers

BUILT_IN = {
    "msu": "msu_schizophrenia", "adhd": "adhd_children", "dasps": "dasps", "warsaw": "warsaw_schizophrenia",
    "ocd": "ocd_flankers",
}  # fmt: skip
BIDS = ("ds003944", "ds003947", "ds003478", "nm000114", "ds005505")


def simulate_signals(root, pattern="*"):
    """Put a second of simulated signal in each recording's place, with the sidecars' channels and rate."""
    for seed, sidecar in enumerate(sorted(root.glob(f"sub-*/eeg/{pattern}_eeg.json"))):
        sfreq = json.loads(sidecar.read_text("utf-8-sig"))["SamplingFrequency"]
        names = list(pd.read_csv(str(sidecar).replace("_eeg.json", "_channels.tsv"), sep="\t")["name"])
        data = writers.signal(1, len(names), sfreq, seed)
        files = {file.suffix: file for file in sidecar.parent.glob(f"{sidecar.stem}.*") if file != sidecar}
        for file in files.values():
            file.unlink()
        if ".edf" in files:
            writers.edf(files[".edf"], data, names, rates=[sfreq] * len(names))
        elif ".set" in files:
            places = np.array([(name,) for name in names], dtype=[("labels", object)])
            fields = {
                "nbchan": len(names),
                "pnts": data.shape[1],
                "trials": 1,
                "srate": sfreq,
                "chanlocs": places,
            }
            if ".fdt" in files:
                data.T.astype("<f4").tofile(files[".fdt"])
            stored = files[".fdt"].name if ".fdt" in files else data.astype("f4")
            savemat(files[".set"], {"EEG": fields | {"data": stored}}, appendmat=False)
        elif ".vhdr" in files:
            data.T.astype("<f4").tofile(files[".eeg"])
            files[".vhdr"].write_text(
                f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
                f"DataFile={files['.eeg'].name}\n"
                f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
                f"SamplingInterval={1e6 / sfreq:.4f}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
                "[Channel Infos]\n"
                + "".join(f"Ch{place}={name},,1,uV\n" for place, name in enumerate(names, 1))
            )


def inspected(name, path, *words):
    found = eegplat.inspect(f"cohorts={name}", f"cohorts.{name}.path={path}", "window.seconds=1", *words)
    assert found.problems == []
    return found


def test_every_shipped_file_needs_only_a_path():
    assert set(cohort_files(None)) == {*BUILT_IN, *BIDS}
    for name in cohort_files(None):
        step = compose_one([f"cohorts={name}", f"cohorts.{name}.path=somewhere"]).settings().dataset
        assert step.name == BUILT_IN.get(name, "bids")


@pytest.mark.parametrize(("name", "column", "channels"), [("ds003944", "type", 60), ("ds003478", "BDI", 60)])
def test_a_real_listing_with_simulated_signals(store, tmp_path, real_data, name, column, channels):
    shutil.unpack_archive(real_data / "bids-trees" / f"{name}.tar.gz", tmp_path / "tree")
    [table] = (tmp_path / "tree").rglob("participants.tsv")
    simulate_signals(table.parent)
    found = inspected(name, table.parent)
    stated = pd.read_csv(table, sep="\t", index_col=0)[column]
    truth = stated.str.lower() if column == "type" else (stated >= 13).map({True: "high", False: "low"})
    assert len(found.recordings) == found.subjects == 6 and len(found.channels) >= channels
    assert list(found.recordings["label"]) == list(truth[found.recordings["subject"]])


def small_tree(root, task, suffix, names, rates, table):
    """Two people's files, named as in a cohort of which we have no listing."""
    for subject, sfreq in zip(table["participant_id"], rates, strict=True):
        (folder := root / subject / "eeg").mkdir(parents=True)
        for one in (task, "P300"):
            stem = folder / f"{subject}_task-{one}"
            pd.DataFrame({"name": names, "type": "EEG"}).to_csv(f"{stem}_channels.tsv", sep="\t", index=False)
            (folder / f"{stem.name}_eeg.json").write_text(json.dumps({"SamplingFrequency": sfreq}))
            for ending in suffix.split():
                (folder / f"{stem.name}_eeg{ending}").touch()
    pd.DataFrame(table).to_csv(root / "participants.tsv", sep="\t", index=False)
    simulate_signals(root, f"*{task}")
    return root


def test_two_rates_become_one(store, tmp_path):
    table = {"participant_id": ["sub-1A", "sub-2A"], "type": ["Control", "Psychosis"]}
    found = inspected(
        "ds003947", small_tree(tmp_path / "a", "rest", ".vhdr .eeg", ["Fz", "OZ"], [3000.0003, 1000], table)
    )
    assert found.classes == {"control": 1, "psychosis": 1} and set(found.recordings["sfreq"]) == {1000}


def test_classes_come_from_the_ids(store, tmp_path):
    table = {"participant_id": ["sub-HS1", "sub-MDDS1"], "age": ["n/a"] * 2}
    found = inspected(
        "nm000114", small_tree(tmp_path / "a", "eyesClosed", ".edf", ["Fz", "T3"], [256] * 2, table)
    )
    assert list(found.recordings["label"]) == ["control", "depression"] and found.subjects == 2


def test_a_score_is_the_target(store, tmp_path):
    table = {"participant_id": ["sub-NDARA", "sub-NDARB"], "p_factor": [-0.6, 0.3]}
    root = small_tree(tmp_path / "a", "RestingState", ".set", ["E1", "E2", "E75", "Cz"], [500] * 2, table)
    assert list(inspected("ds005505", root, "target=p_factor").recordings["target"]) == [-0.6, 0.3]
