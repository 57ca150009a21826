"""Models of objects: pools, targets, and new recordings that are objects too."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import eegplat
from eegplat.configuration.overrides import quoted
from eegplat.registry.discovery import registry

QUICK = {"features": "hjorth", "preprocessing": "none", "protocol": "subject_holdout"}
ANSWER = ["label", "windows", "p_patient"]


def test_objects_get_the_answers_of_their_files(raws, lab, store):
    ages = {"age": list(range(20, 30))}
    data = eegplat.from_recordings(raws, [file.parent.name for file in lab], covariates=ages)
    model = eegplat.run(dataset=data, regress=["age"], **QUICK).model
    expected = model.predict(lab, ages)[ANSWER]
    mixed = [*raws[:5], *map(eegplat.Recording.from_mne, raws[5:])]
    for found in (model.predict(mixed, ages), model.predict(data)):
        pd.testing.assert_frame_equal(found[ANSWER], expected)
    assert model.predict(raws[3], {"age": 23}).at[0, "p_patient"] == pytest.approx(
        expected.at[3, "p_patient"]
    )
    with pytest.raises(eegplat.UserError, match=r"an MNE Raw or Epochs.*not a ndarray"):
        model.predict(raws[0].get_data(), {"age": 23})


@pytest.mark.slow
def test_a_pool_of_frames_predicts_a_target_with_an_estimator(store):
    def frame(seed):
        values = np.random.default_rng(seed).normal(size=(40, 2)).cumsum(axis=1)
        table = pd.DataFrame(values, columns=["alpha_O1", "theta_Fz"]).assign(subject=np.arange(40) // 2)
        return table.assign(age=40 + 5 * table.groupby("subject")["alpha_O1"].transform("mean"))

    cohorts = {"a": eegplat.from_table(frame(0)), "b": {"dataset": eegplat.from_table(frame(1))}}
    result = eegplat.run(cohorts=cohorts, target="age", regressor=Ridge(alpha=0.1))
    assert result.metrics["cohort/b/n_subjects"] == 20 and result.score > 0.3
    frame(2).to_csv("new.csv", index=False)
    model = eegplat.load_model("latest")
    for new in (frame(2), eegplat.from_table(frame(2))):
        np.testing.assert_allclose(model.predict(new)["estimate"], model.predict("new.csv")["estimate"])
    with pytest.raises(eegplat.UserError, match=r"frame, frame_2.*cohorts=\.\.\.\)"):
        eegplat.rerun("latest", regressor=Ridge(alpha=0.1))
    assert eegplat.rerun("latest", cohorts=cohorts, regressor=Ridge(alpha=0.1)).score == result.score


def test_a_cohorts_path_is_quoted_like_a_data_sets():
    assert quoted("cohorts.a-1.path", "/my data/(2)", registry(), False) == "'/my data/(2)'"
