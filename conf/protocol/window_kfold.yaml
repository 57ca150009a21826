# Leaky: stratified folds of windows, to reproduce papers.
name: window_kfold
folds: 5
repeats: 1
