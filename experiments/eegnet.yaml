# @package _global_
# EEGNet-8,2 (Lawhern et al., 2018) on the baseline's windows: 4 s of 1 to 40 Hz, at the paper's 128 Hz.
# The network's size and training are the defaults of classifier=eegnet. docs/networks.md gives their sources.
defaults:
  - override /preprocessing: [fir, resample]
  - override /features: none
  - override /classifier: eegnet
  - override /regressor: eegnet

preprocessing:
  resample: {sfreq: 128}
