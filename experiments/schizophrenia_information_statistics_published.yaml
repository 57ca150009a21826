# @package _global_
# The schizophrenia paper's Tables 1 and 2, from the first second alone.
defaults:
  - schizophrenia_information_statistics
  - schizophrenia_information_published
