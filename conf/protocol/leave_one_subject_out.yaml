# Each subject in turn is the test set.
name: leave_one_subject_out
