# Leaky: a stratified share of the windows is the test set, to reproduce papers.
name: window_holdout
test_size: 0.3
repeats: 1
