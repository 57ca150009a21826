# @package _global_
# The schizophrenia paper's Tables 1 and 2, from every second: each channel's mean over its pairs, by group.
defaults:
  - schizophrenia_information

features:
  information: {channel_means: true}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      features.information.measures: cs_qmi,cip
tables:
  - statistics: true
