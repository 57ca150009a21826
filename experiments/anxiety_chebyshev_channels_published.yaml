# @package _global_
# The anxiety paper's Table 3 with its splits, which are leaky. Like it, the last table shows the best of all.
defaults:
  - anxiety_chebyshev_channels
  - anxiety_chebyshev_published

hydra:
  sweeper:
    params:
      protocol.folds: 2,5,10
tables:
  - by: [selector.pick.places, features.chebyshev.measures]
    metric: [fold/window_accuracy]
    best: [classifier, classifier.k, protocol.folds]
  - by: [classifier]
    metric: [
      fold/window_accuracy, fold/window_accuracy_max, fold/window_specificity, fold/window_specificity_max,
      window/majority,
    ]
    best: [selector.pick.places, features.chebyshev.measures, classifier.k, protocol.folds]
