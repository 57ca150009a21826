# A stratified share of the subjects is the test set.
name: subject_holdout
test_size: 0.3
repeats: 1
