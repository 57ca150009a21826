# @package _global_
# The bipolar paper's Tables 1 and 2, in subject folds: each channel's selected features, and both networks.
defaults:
  - bipolar_spectral

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selector.pick.places: each_channel
      classifier: mlp,rbf_network
tables:
  - by: [selector.pick.places]
    metric: [selected]
  - by: [selector.pick.places, classifier]
