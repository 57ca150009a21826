"""A first study.

This tutorial asks whether EEG can tell patients from controls. It looks at a cohort, scores one method, and
then compares four. The cohort is simulated, so you need no files.
"""

# %% Choose the data
# A dictionary holds the options that describe the cohort. For your own recordings, replace it with
# `{"dataset": "folder", "dataset.path": "recordings", "dataset.labels": "labels.csv"}`, where the table has
# an id and a diagnosis for each person, as in the columns `subject` and `label`.
# [Your data](../docs/your-data.md) covers other layouts.
import eegplat

cohort = {"dataset": "simulated", "dataset.subjects": 40, "dataset.seconds": 20}

# %% Look before you run
# `inspect` reads every recording. It lists the problems that would stop a run, and anything suspicious.
# A warning does not stop a run. Look at the recordings that it names, and correct or remove any faulty one.
inspection = eegplat.inspect(cohort)
print(inspection.classes)
print("Problems:", inspection.problems, "Warnings:", inspection.warnings)

# %% Score one method
# By default, eegplat filters each recording to 1-40 Hz, cuts it into windows of 4 s, and gives their band
# powers to a logistic regression. It trains on four fifths of the subjects and tests on the rest, five times,
# so that every subject is predicted by a model that has never seen them.
#
# The score is the balanced accuracy over subjects, for which chance is 0.5. Always read it with its interval.
# In a small cohort the score also depends on how the folds fall; `protocol.repeats=3` averages three splits.
# Each run is saved in the folder `eegplat-store`, in a named group that is called a study.
result = eegplat.run(cohort, study="first")
low, high = (result.metrics[f"subject/balanced_accuracy_{end}"] for end in ("low", "high"))
print(f"Balanced accuracy {result.score:.3f}, 95 % interval {low:.2f} to {high:.2f}")
result.plot("roc").savefig("roc.png")

# %% Compare several methods
# A sweep runs every combination of the values between commas. `compare` then ranks the runs of the study.
# The `expected` score is what the best run should score on new people. Report it too, because
# [the best run is optimistic](../docs/comparing.md#the-best-run-is-optimistic).
eegplat.sweep(cohort, "features=spectrum,hjorth", "classifier=logistic,lda", study="first sweep")
comparison = eegplat.compare(study="first sweep")
print(comparison.runs[["rank", "method", "score", "score_low", "score_high"]].round(3).to_string(index=False))
print(comparison.winners[["best", "expected", "low", "high"]].round(3).to_string(index=False))

# %% What comes next
# - `eegplat.report(result.run_id, output="report.html")` writes [a report](../docs/reports.md) of the run.
# - `result.model.predict("new.edf")` [classifies a new recording](../docs/predicting.md).
# - `audit=True` [looks for leaks and confounds](../docs/evaluation.md), which you should do before you
#   believe a score on real data.
# - `experiment="baseline"` chooses a stronger method than the default one.
