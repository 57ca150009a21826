# @package _global_
# The anxiety paper's Table 3, split by subject: each measure on each channel alone.
defaults:
  - anxiety_chebyshev
  - override /selector: [pick]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.chebyshev.measures: peak_density,peak_position
      selector.pick.places: each_channel
      classifier: knn,svm
      classifier.k: range(2,9)
tables:
  - by: [selector.pick.places, features.chebyshev.measures]
    best: [classifier, classifier.k]
  - by: [classifier]
    metric: [subject/balanced_accuracy, subject/sensitivity, subject/specificity]
    best: [selector.pick.places, features.chebyshev.measures, classifier.k]
