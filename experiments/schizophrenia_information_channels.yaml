# @package _global_
# The schizophrenia paper's Figures 2 and 3, split by subject: each channel against all the others.
defaults:
  - schizophrenia_information
  - override /selector: [pick]

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.information.measures: cs_qmi,cip
      selector.pick.places: each_channel
tables:
  - by: [selector.pick.places]
    metric: [subject/balanced_accuracy, subject/sensitivity, subject/specificity, subject/f1]
