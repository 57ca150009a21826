# @package _global_
# The schizophrenia paper's Figures 2 and 3 with its design. The SDs are over the 10 repeats.
defaults:
  - schizophrenia_information_channels
  - schizophrenia_information_published

tables:
  - by: [selector.pick.places]
    metric: [repeat/window_accuracy, repeat/window_sensitivity, repeat/window_specificity, repeat/window_f1]
