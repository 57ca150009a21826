# @package _global_
# The paper's split, which is leaky: 5 folds over windows.
defaults:
  - ocd_emd
  - override /protocol: window_kfold

balance: false # the paper does not weigh its classes
