"""The command that a refusal offers is followed, and must arrive at the true cohort."""

import random
import shlex
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import collecting
from eegplat.messages.problems import OFFER, explained
from eegplat.stages.checking import check_cohorts
from eegplat.tracking.store import Store
from eegplat.workflows.remedies import offering
from tests.recordings import writers

SITES = ("Fp1", "F3", "Cz", "O2")
OTHER_SITES = ("Fp2", "F4", "C3", "C4", "P3", "O1")
LABELS = ("folders", "table_not_named", "odd_column", "sheets", "missing_codes")
FAULTS = ("two_files", "volts", "loud", "channels", "rates", "damaged", "few", "short")


def attempt(words):
    """The checked pool and no message, or no pool and what the command line would print."""
    try:
        with collecting(), offering(words):
            settings = compose_one(words).settings()
            return check_cohorts(settings, Cache(Store().cache)), ""
    except eegplat.UserError as error:
        return None, explained(error, ["run", *words])


def followed(words, steps=2):
    """The pool at which the offered commands arrive."""
    pool, message = attempt(words)
    for _ in range(steps):
        if pool is None:
            *_, offer, command = message.splitlines()
            assert offer == OFFER, message
            pool, message = attempt(shlex.split(command)[2:])
    assert pool is not None, message
    return pool


def write_csv(file, data, names=SITES, sfreq=128):
    file.parent.mkdir(parents=True, exist_ok=True)
    times = {"time (s)": np.arange(data.shape[1]) / sfreq}
    pd.DataFrame(times | dict(zip(names, data, strict=True))).to_csv(file, index=False, float_format="%.8g")


def write_cohort(root, labels, faults, seed):
    """Returns the options to begin with, and the true class of each person's files."""
    size, rows, truth = 4 if "few" in faults else 6, [], set()
    for person in range(2 * size + ("damaged" in faults) + (labels == "missing_codes")):
        label, name = ("control", "adhd")[person % 2], f"S{person + 1:02}"
        is_coded = labels == "missing_codes" and person == 2 * size + ("damaged" in faults)
        files = set()
        for take in ("_run1", "_run2") if "two_files" in faults else ("",):
            sfreq = 256 if "rates" in faults and person % 3 == 0 else 128
            names = SITES + OTHER_SITES * ("channels" in faults and person % 4 < 2)
            data = writers.signal(
                3 if "short" in faults else 5, len(names), sfreq, [seed, person, len(files)]
            )
            data *= (1e-6 if "volts" in faults else 1) * (40 if "loud" in faults and person == 1 else 1)
            file = root / (label if labels == "folders" else "eeg") / f"{name}{take}.csv"
            write_csv(file, data, names, sfreq)
            files.add(file.name)
            if is_damaged := "damaged" in faults and person == 2 * size:
                file.unlink()
                file.with_suffix(".edf").write_bytes(b"0       " + bytes(300))
        score = 999 if is_coded else person + 20 * (person % 2)
        rows.append({"id": name, "Kind": label, "sex": "MF"[person // 2 % 2], "BDI": score})
        if not is_damaged and not is_coded:
            truth.add((("low", "high")[person % 2] if labels == "missing_codes" else label, frozenset(files)))
    table, options = pd.DataFrame(rows), {"path": root}
    if labels == "sheets":
        options["labels"] = root / "people.xlsx"
        with pd.ExcelWriter(root / "people.xlsx") as book:
            for label, own in table.assign(label=(table["sex"] == "F") * 1).groupby("Kind"):
                own.drop(columns="Kind").to_excel(book, sheet_name=label, index=False)
    elif labels != "folders":
        table = table.rename(columns={"Kind": "group"} if labels == "table_not_named" else {})
        table.to_csv(root / "people.csv", index=False)
        options |= {} if labels == "table_not_named" else {"labels": root / "people.csv"}
        options |= {"label_column": "BDI", "threshold": 20} if labels == "missing_codes" else {}
    return options, truth


def check_random_faults(seed, folder):
    rng = random.Random(seed)
    labels, faults = LABELS[seed % len(LABELS)], rng.sample(FAULTS, rng.randint(2, 6))
    group = rng.choice(["dataset", "dataset", "cohorts.lab", "test_dataset"])
    options, truth = write_cohort(folder / "lab", labels, faults, seed)
    words = [f"{group}.{key}={value}" for key, value in options.items()]
    if group == "dataset":
        words.insert(0, "dataset=folder")
    else:
        write_cohort(folder / "other", "folders", [], seed + 10_000)
        other = "dataset" if group == "test_dataset" else "cohorts.other"
        words += [f"{other}.path={folder / 'other'}", f"{other}.positive=adhd"]
        plugins = [f"{one}=folder" if "dataset" in one else f"{one}.dataset=folder" for one in (group, other)]
        words = [*["cohorts=[lab,other]"] * (group == "cohorts.lab"), *plugins, *words]
    part = followed(words).parts[group]
    people = defaultdict(set)
    for entry in part.cohort.entries:
        people[entry.subject, entry.label].add(entry.files[0].name)
    assert {(label, frozenset(own)) for (_, label), own in people.items()} == truth, (seed, labels, faults)
    assert part.format.channels == SITES and part.format.calibrated
    assert 15 < np.median([summary.amplitude for summary in part.summaries.values()]) < 25


@pytest.mark.parametrize("seed", [1])
def test_offered_commands_arrive_at_the_true_cohort_in_two_steps(store, tmp_path, seed):
    check_random_faults(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *range(2, 22)])
def test_many_more_faults(store, tmp_path, seed):
    check_random_faults(seed, tmp_path)


def folder(signal, people=10):
    for person in range(people):
        signal(
            Path("eeg", "ab"[person % 2], f"{'ab'[person % 2]}{person}.csv"),
            writers.signal(5, seed=person),
            person,
        )
    return ["dataset=folder", "dataset.path=eeg"]


def test_a_unit_that_would_break_the_other_files_is_not_offered(store):
    words = folder(lambda file, data, person: write_csv(file, data * (1e-6 if person == 3 else 1)), 12)
    for given in ([], ["dataset.unit=uV"]):
        command = attempt([*words, *given])[1].splitlines()[-1]
        assert command.endswith("skip_unreadable=true") and "unit=V" not in command


def test_raw_counts_are_not_taken_for_nanovolts(store):
    words = folder(lambda file, data, person: write_csv(file, data * 60))
    assert attempt(words)[1].endswith("dataset.unit=uncalibrated")


@pytest.mark.slow
def test_a_motion_sensor_that_passes_for_eeg_in_some_files_is_not_offered(store):
    def write(file, data, person):
        motion = writers.signal(5, 2, seed=50 + person) * (1 if person < 6 else 1e-3)
        file.parent.mkdir(parents=True, exist_ok=True)
        steps = np.arange(data.shape[1])
        np.savetxt(file, np.vstack([steps % 128, data, motion, steps % 2, data[0] * 1e-4]).T, delimiter=",")

    assert "dataset.columns='[2,3,4,5]'" in attempt([*folder(write), "dataset.sfreq=128"])[1].splitlines()[-1]


@pytest.mark.slow
def test_one_file_of_another_cap_does_not_cost_the_others_their_channels(store):
    def write(file, data, person):
        write_csv(file, data, ("Fp1", "T7", "T8", "Pz") if person == 0 else SITES)

    pool = followed(folder(write, 12), steps=1)
    assert (pool.first.format.channels, len(pool.cohort.entries)) == (SITES, 11)


@pytest.mark.slow
def test_a_channel_that_drops_out_is_blamed_and_not_the_window(store):
    def write(file, data, person):
        data[2, 300:340] = np.nan
        write_csv(file, data)

    message = attempt(words := folder(write))[1]
    assert "samples in Cz cut them" in message and "window.seconds" not in message
    assert followed(words, steps=1).first.format.channels == ("Fp1", "F3", "O2")


def test_the_step_that_leaves_no_window_is_named(store):
    with pytest.raises(eegplat.UserError, match="The step reject leaves 0 s"):
        eegplat.features(
            "dataset.subjects=4",
            "dataset.seconds=8",
            "preprocessing=[reject]",
            "preprocessing.reject.microvolts=1",
        )


def test_a_problem_without_a_remedy_is_foretold(cli):
    def write(file, data, person):
        file.parent.mkdir(parents=True, exist_ok=True)
        for take in (1, 2):
            np.savetxt(file.with_name(f"S{person}_run{take}.csv"), data.T + take, delimiter=",")

    answer = cli("run", *folder(write))
    assert (
        answer.status == 2 and "They do not settle this" in answer.err and "Set dataset.sfreq" in answer.err
    )
    assert "dataset.pattern=" in answer.err.splitlines()[-1]


def test_the_text_names_the_options_of_a_test_cohort(store):
    words = folder(lambda file, data, person: write_csv(file, data * 1e-6))
    message = attempt([f"test_{word}" for word in words])[1]
    assert "test_dataset.unit=V fits" in message and " dataset.unit" not in message


@pytest.mark.parametrize("output", ["people.csv", "link.csv", "eeg/a/a0.csv"])
def test_no_command_writes_over_its_input(cli, output):
    words = folder(lambda file, data, person: write_csv(file, data), 2)
    Path("people.csv").write_text("id,group\na0,x\nb1,y\n")
    Path("link.csv").symlink_to("people.csv")
    before = Path(output).read_bytes()
    answer = cli("features", *words, "dataset.labels=people.csv", f"output={output}")
    assert answer.status == 2 and "also an input" in answer.err and Path(output).read_bytes() == before


def test_inspect_shows_a_pool_and_says_that_the_cohort_predicts_the_class(cli):
    words = ["cohorts=[a,b]"]
    for seed, (name, patients) in enumerate({"a": 24, "b": 6}.items()):
        labels = ["MDD"] * patients + ["HC"] * (30 - patients)
        columns = {"subject": range(30), "label": labels, "alpha": writers.signal(1, seed=seed)[0, :30]}
        pd.DataFrame(columns).to_csv(f"{name}.csv", index=False)
        words += [f"cohorts.{name}.dataset=table", f"cohorts.{name}.path={name}.csv"]
    answer = cli("inspect", *words)
    assert answer.status == 0 and "A run would score 60 subjects (30 HC, 30 MDD)" in answer.out
    assert "alone predicts the class" in answer.out and "b MDD 6 6" in " ".join(answer.out.split())
