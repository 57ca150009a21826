"""Testing in another cohort.

A method that works in one lab often fails in another. This tutorial trains on some cohorts and tests on
another. The three cohorts are simulated: patients differ from controls in two of them, and not in the third.
"""

# %% Name the cohorts
# Each cohort has a name and the options of a data set, without the prefix `dataset.`. For your own
# recordings, write `{"dataset": "folder", "path": "north", "labels": "north/people.csv"}`. A data set from
# [`from_recordings`](mne_objects.py) can take the place of such a dictionary.
import eegplat

small = {"dataset": "simulated", "subjects": 24, "seconds": 12}
cohorts = {
    "north": small | {"seed": 1, "effect": 3},
    "south": small | {"seed": 2, "effect": 3},
    "east": small | {"seed": 3, "effect": 0},
}

# %% Pool them
# One run over all cohorts splits their subjects into folds. Its score is the mean of the scores within the
# cohorts, so a classifier gains nothing by recognising where a person was recorded. The notice appears
# because the simulated cohorts use the same ids for different people.
pooled = eegplat.run(cohorts=cohorts, study="cohorts")
print(f"Mean within cohorts: {pooled.score:.2f}")
for name in cohorts:
    print(f"{name}: {pooled.metrics[f'cohort/{name}/balanced_accuracy']:.2f}")

# %% Test on a cohort that the model has not seen
# The pooled model had seen other people from each cohort. `protocol="across_cohorts"` asks the harder
# question. It trains on each cohort alone, and on all the others together, and tests on the one left out.
# In the figure, the framed cells come from folds within one cohort. No model works on `east`.
across = eegplat.run(cohorts=cohorts, protocol="across_cohorts", study="cohorts")
for name in cohorts:
    key = f"transfer/others/{name}/balanced_accuracy"
    score, low, high = (across.metrics[key + end] for end in ("", "_low", "_high"))
    print(f"Trained on the others, tested on {name}: {score:.2f} ({low:.2f} to {high:.2f})")
across.plot("transfer").savefig("transfer.png")

# %% With real cohorts
# Real cohorts differ in their channels, sampling rates, units and the names of their classes.
# [Several cohorts](../docs/several-cohorts.md) says how to match them, and
# [Transforms](../docs/transforms.md) how to reduce the differences between their features.
