# @package _global_
# The schizophrenia paper's second strategy, split by subject: all pairs of channels, with each measure.
defaults:
  - schizophrenia_information

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.information.measures: cs_qmi,cip
tables:
  - by: [features.information.measures]
    metric: [subject/balanced_accuracy, subject/sensitivity, subject/specificity, subject/f1]
