"""A symptom score.

This tutorial predicts a number, the score on a depression questionnaire, in place of a diagnosis. The people
and their EEG are simulated: alpha power falls as the score rises, and older people score a little higher.
"""

# %% Simulate a cohort
# With files of your own, skip this step. Put the score in a column of the label table, and replace
# `dataset=data` below with `"dataset=folder", "dataset.path=recordings", "dataset.labels=people.csv"`.
import numpy as np
import pandas as pd

import eegplat

rng = np.random.default_rng(0)
people = pd.DataFrame({"id": [f"P{number:02}" for number in range(60)], "age": rng.integers(18, 70, 60)})
people["bdi"] = (0.25 * people["age"] + rng.normal(10, 7, 60)).clip(0).round()


def simulate(bdi: float) -> eegplat.Recording:
    alpha = 12 * np.exp(-bdi / 30 + rng.normal(0, 0.15)) * np.sin(2 * np.pi * 10 * np.arange(2560) / 128)
    return eegplat.Recording(alpha + rng.normal(0, 10, (4, 2560)), 128, ("F3", "F4", "O1", "O2"))


recordings = [simulate(bdi) for bdi in people["bdi"]]
data = eegplat.from_recordings(
    recordings, subjects=people["id"], covariates=people[["age", "bdi"]], simulated=True
)

# %% Predict the score
# `target` names the column to predict, and no diagnosis is needed. The default regressor is ridge regression.
#
# The main score is R2. It is 1 for perfect predictions, 0 for a dummy that guesses the mean of the training
# subjects, and negative for anything worse. Read the mean absolute error (MAE) beside the dummy's.
result = eegplat.run(dataset=data, target="bdi", study="symptoms")
found = result.metrics
print(f"R2 {result.score:.2f}, 95 % interval {found['subject/r2_low']:.2f} to {found['subject/r2_high']:.2f}")
print(f"MAE {found['subject/mae']:.1f} points, against {found['dummy/mae']:.1f} for the dummy")
result.plot("predicted").savefig("predicted.png")

# %% Ask what the EEG adds
# Age is cheaper to measure than EEG. `predictors` scores the covariates alone, the EEG alone, and both
# together (`subject`). `added` is the score of both, less that of age alone. The EEG is worth recording only
# if its interval lies above 0.
found = eegplat.run(dataset=data, target="bdi", predictors=["age"], study="symptoms").metrics
for part in ("predictors_only", "eeg_only", "subject", "added"):
    print(
        f"{part}: {found[f'{part}/r2']:.2f} ({found[f'{part}/r2_low']:.2f} to {found[f'{part}/r2_high']:.2f})"
    )

# %% Estimate the score of a new person
# The range should hold the true score for 95 % of new people. The effect here is far larger than those in
# real EEG; [Symptom scores](../docs/symptom-scores.md) says what to expect.
answer = result.model.predict(simulate(bdi=30))
print(answer[["estimate", "prediction_low", "prediction_high"]].round(1).to_string(index=False))
