# @package _global_
# The anxiety paper's Tables 1 and 2 with its splits, which are leaky. Like it, each row shows the best k and folds.
defaults:
  - anxiety_chebyshev_inputs
  - anxiety_chebyshev_published

hydra:
  sweeper:
    params:
      protocol.folds: 2,5,10
tables:
  - by: [classifier]
    metric: [
      fold/window_accuracy, fold/window_accuracy_max, fold/window_specificity, fold/window_specificity_max,
      window/majority,
    ]
    best: [classifier.k, protocol.folds]
