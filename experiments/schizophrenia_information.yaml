# @package _global_
# Information shared between channels (schizophrenia), on every second, split by subject.
defaults:
  - override /preprocessing: [notch]
  - override /features: [information]
  - override /classifier: svm

window:
  seconds: 1
features:
  information: {measures: [cs_qmi]}
