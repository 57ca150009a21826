"""Data sets from MNE objects, recordings and data frames give the numbers of their files."""

import pickle

import cloudpickle
import mne
import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat.objects.arguments import takes_objects
from tests.simulated import CHANNELS, simulated_signal

QUICK = {"features": "hjorth", "preprocessing": "none"}


def labelled(raws, lab, **options):
    return eegplat.from_recordings(raws, [f.parent.name for f in lab], [f.stem for f in lab], **options)


def recordings(count):
    return [eegplat.Recording(simulated_signal(n, seconds=4), 128, CHANNELS) for n in range(count)]


def listing(data):
    return [(entry.subject, entry.label, dict(entry.covariates)) for entry in data.cohort().entries]


def test_raws_give_the_features_of_their_files_and_stay_on_disk(raws, lab, store):
    from_files = eegplat.features(dataset="folder", **{"dataset.path": lab[0].parents[1]})
    from_objects = eegplat.features(dataset=labelled(raws, lab))
    pd.testing.assert_frame_equal(
        from_objects.drop(columns=["recording", "subject"]),
        from_files.drop(columns=["recording", "subject"]),
        rtol=1e-6,
    )
    assert not any(raw.preload for raw in raws)


def test_a_run_is_logged_and_its_model_needs_no_data(raws, lab, store):
    result = eegplat.run(dataset=labelled(raws, lab, name="our clinic"), **QUICK)
    assert result.name.endswith(" on our clinic") and result.metrics["n_subjects"] == 10
    pd.testing.assert_frame_equal(eegplat.predict("latest", lab[:2]), result.model.predict(lab[:2]))
    with pytest.raises(eegplat.UserError, match=r"Give them again.*dataset=\.\.\."):
        eegplat.rerun("latest")


@pytest.mark.parametrize("simulated", [False, True])
def test_an_edit_in_place_is_seen(simulated, store):
    signals = recordings(2)
    data = eegplat.from_recordings(signals, simulated=simulated)
    before = eegplat.features(dataset=data, **QUICK)
    signals[1].data[:] = signals[1].data[::-1]
    after = eegplat.features(dataset=data, **QUICK)
    assert after["hjorth/F3/mobility"].tolist() == [
        before.at[0, "hjorth/F3/mobility"],
        before.at[1, "hjorth/O2/mobility"],
    ]


def test_values_are_found_by_position_or_by_id():
    people = pd.DataFrame({"id": [1, 0, 2], "dx": ["b", "a", "a"], "age": [30, 40, None]}, index=[2, 1, 0])
    expected = [("1", "b", {"age": 30}), ("0", "a", {"age": 40}), ("2", "a", {})]
    signals, by_id = recordings(3), people.set_index("id").sort_index()
    assert listing(eegplat.from_recordings(signals, people["dx"], people["id"], people[["age"]])) == expected
    assert listing(eegplat.from_recordings(signals, by_id["dx"], [1, 0, 2], by_id[["age"]])) == expected
    keyed = dict(zip([1, 0, 2], signals, strict=True))
    ages = [{"age": 30}, {"age": 40}, {}]
    assert listing(eegplat.from_recordings(keyed, {0: "a", 1: "b", 2: "a"}, covariates=ages)) == expected


def test_several_recordings_of_a_person_stay_one_person(capsys):
    cohort = eegplat.from_recordings(recordings(3), np.array([0, 0, 1]), ["p", "p", "q"]).cohort()
    assert [(entry.subject, entry.label) for entry in cohort.entries] == [("p", "0"), ("p", "0"), ("q", "1")]
    assert not cohort.files_are_people and "different person" not in capsys.readouterr().err
    assert eegplat.from_recordings(recordings(2), ["a", "b"]).cohort().files_are_people
    assert "Each recording is taken for a different person" in capsys.readouterr().err


def test_the_options_of_a_folder_apply():
    scores = {"bdi": [3, 20, 14], "sex": ["F", "F", "M"]}
    options = {"label_column": "bdi", "threshold": 14, "where": {"sex": "F"}, "channels": ["O1"]}
    data = eegplat.from_recordings(recordings(3), subjects=["a", "b", "c"], covariates=scores, **options)
    assert listing(data) == [("a", "low", {"sex": "F"}), ("b", "high", {"sex": "F"})]
    assert data.load(data.cohort().entries[0]).channels == ("O1",)


def test_a_worker_is_sent_one_recording():
    data = eegplat.from_recordings(recordings(6))
    plugin = takes_objects(lambda *overrides, **options: compose_one([*overrides]).settings().dataset.plugin)(
        dataset=data
    )
    entry, size = plugin.cohort().entries[3], data.load(data.cohort().entries[3]).data.nbytes
    sent = cloudpickle.dumps((plugin, entry))
    assert size < len(sent) < 2 * size
    assert len(pickle.loads(pickle.dumps(data)).cohort().entries) == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda two: ([np.zeros((2, 9))],), "mne.io.Raw, mne.Epochs or eegplat.Recording.*type ndarray"),
        (lambda two: ("folder",), "type str"),
        (lambda two: ([mne.EvokedArray(np.zeros((1, 9)), mne.create_info(1, 9, "eeg"))],), "EvokedArray"),
        (lambda two: ([],), "no recording"),
        (lambda two: (two, ["a"]), "labels has 1 values for 2 recordings"),
        (lambda two: (two, "ab"), "labels takes a list"),
        (lambda two: (two, {"x": "a"}, ["p", "q"]), "No key of labels"),
        (lambda two: (two, None, ["p", None]), "names no person for the recording at position 1"),
        (lambda two: (two, None, None, np.zeros((2, 2))), "covariates takes a data frame"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(eegplat.UserError, match=message):
        eegplat.from_recordings(*arguments(recordings(2)))


def test_a_frame_gives_the_run_of_its_file(store):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(12, 3)), columns=["alpha_O1", "theta_Fz", "beta_Cz"])
    frame = frame.assign(who=range(12), dx=pd.Categorical(["a", "b"] * 6), age=[None, *range(20, 31)])
    frame.to_csv("powers.csv", index=False)
    options = {"dataset.subject_column": "who", "dataset.label_column": "dx"}
    from_file = eegplat.run("dataset=table", "dataset.path=powers.csv", options)
    data = eegplat.from_table(frame.set_index("who"), subject_column="who", label_column="dx")
    from_frame = eegplat.run(dataset=data)
    pd.testing.assert_frame_equal(from_frame.predictions, from_file.predictions)
    assert from_frame.name.endswith("on frame")
    assert len(eegplat.predict("latest", "powers.csv")) == 12


def test_wrong_frames_are_refused():
    for frame, message in [
        (np.zeros((3, 3)), "takes a pandas DataFrame"),
        (pd.DataFrame(), "is empty"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "several columns called a"),
        (pd.DataFrame({"a": [np.zeros(3)]}), "must be one value"),
    ]:
        with pytest.raises(eegplat.UserError, match=message):
            eegplat.from_table(frame)
    with pytest.raises(eegplat.UserError, match=r"Did you mean 'dataset\.label_column'"):
        eegplat.from_table(pd.DataFrame({"a": [1]}), label_col="a")
