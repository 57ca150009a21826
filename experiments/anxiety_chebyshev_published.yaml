# @package _global_
# The paper's split, which is leaky: 5 folds over unfiltered trials.
defaults:
  - anxiety_chebyshev
  - override /preprocessing: none
  - override /protocol: window_kfold

balance: false # the paper does not weigh its classes
