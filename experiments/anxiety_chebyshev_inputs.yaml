# @package _global_
# The anxiety paper's Tables 1 and 2, split by subject: each measure on all channels, with and without PCA.
defaults:
  - anxiety_chebyshev

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selector: none,pca
      features.chebyshev.measures: peak_density,peak_position
      classifier: knn,svm
      classifier.k: range(2,9)
tables:
  - by: [classifier]
    metric: [subject/balanced_accuracy, subject/sensitivity, subject/specificity]
    best: [classifier.k]
