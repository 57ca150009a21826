# @package _global_
# The paper's split, which is leaky: windows 50/20/30 into training, validation and test, 100 times.
defaults:
  - adhd_poincare
  - override /preprocessing: [butterworth, reject]
  - override /protocol: window_holdout

balance: false # the paper does not weigh its classes
protocol:
  test_size: 0.3
  repeats: 100
