# @package _global_
# The schizophrenia paper's second strategy with its design. The SDs are over the 10 repeats.
defaults:
  - schizophrenia_information_pairs
  - schizophrenia_information_published

tables:
  - by: [features.information.measures]
    metric: [repeat/window_accuracy, repeat/window_sensitivity, repeat/window_specificity, repeat/window_f1]
