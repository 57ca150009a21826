# Stratified folds of whole subjects.
name: subject_kfold
folds: 5
repeats: 1
