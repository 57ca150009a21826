# @package _global_
# The paper's design: the unfiltered first second of each recording, 5 folds x 10.
# That is one window a recording, so it leaks only where a subject has several recordings.
defaults:
  - schizophrenia_information
  - override /preprocessing: [crop]
  - override /protocol: window_kfold

balance: false # the paper does not weigh its classes
preprocessing:
  crop: {stop: "${window.seconds}"}
protocol:
  repeats: 10
