# @package _global_
# The bipolar paper's Tables 1 and 2 with its split: leave one subject out.
defaults:
  - bipolar_spectral_channels
  - bipolar_spectral_published

tables:
  - by: [selector.pick.places]
    metric: [selected]
  - by: [selector.pick.places, classifier]
    metric: [window/accuracy]
