"""MNE objects and scikit-learn estimators.

This tutorial starts from MNE objects in memory, as you would have them after your own cleaning, and scores a
scikit-learn classifier on them. The signals are simulated: patients have more theta.
"""

# %% Load the recordings
# With files of your own, `raws` would be something like `[mne.io.read_raw(file) for file in files]`.
# `Epochs` work too. Each of these 20 people has two sessions, whose predictions are averaged into one vote.
import mne
import numpy as np
from sklearn.svm import SVC

import eegplat

rng = np.random.default_rng(0)
info = mne.create_info(["F3", "F4", "Cz", "O1", "O2"], sfreq=128, ch_types="eeg")


def simulate(theta: float) -> mne.io.RawArray:
    microvolts = theta * np.sin(2 * np.pi * 6 * np.arange(2560) / 128) + rng.normal(0, 10, (5, 2560))
    return mne.io.RawArray(microvolts * 1e-6, info.copy(), verbose=False)


raws, labels, subjects = [], [], []
for number in range(20):
    theta = rng.normal(4 + 3 * (number % 2), 1.2)
    raws += [simulate(theta), simulate(theta)]
    labels += [["control", "patient"][number % 2]] * 2
    subjects += [f"S{number:02}"] * 2

# %% Make a data set
# Give a label and a subject for each object. The subjects keep both sessions of a person on one side of every
# split. What you have marked in MNE carries over: here, a bad channel and two bad seconds.
raws[0].info["bads"] = ["Cz"]
raws[1].set_annotations(mne.Annotations(onset=[5], duration=[2], description=["BAD_movement"]))
data = eegplat.from_recordings(raws, labels=labels, subjects=subjects, positive="patient", simulated=True)

# %% Score an estimator
# eegplat fits a fresh copy of the estimator in each fold, after it has scaled the features. The run is logged
# like any other, with the estimator's parameters. If your objects are filtered already, add
# `preprocessing="none"`.
result = eegplat.run(dataset=data, classifier=SVC(kernel="linear", C=0.1), study="objects")
print(f"{result.name}: {result.score:.2f}")
result.plot("confusion").savefig("confusion.png")

# %% Classify a new recording
# The model applies the run's own filters, windows and features to the new object.
# `unfamiliar` says whether the recording is [unlike the training data](../docs/predicting.md).
print(result.model.predict(simulate(theta=7))[["label", "p_patient", "unfamiliar"]].round(2))

# %% Use a feature in a pipeline of your own
# `FeatureTransformer` takes windows in microvolts, and works in any scikit-learn pipeline.
# [Notebooks and Python objects](../docs/notebooks.md) has the details of all these objects.
epochs = mne.make_fixed_length_epochs(raws[2], duration=4, preload=True, verbose=False)
step = eegplat.FeatureTransformer("hjorth", sfreq=128, channels=epochs.ch_names)
print(step.fit_transform(epochs.get_data(units="uV")).shape, step.get_feature_names_out()[:2])
