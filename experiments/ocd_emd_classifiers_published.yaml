# @package _global_
# The OCD paper's Table 16 with its split, which is leaky.
defaults:
  - ocd_emd_classifiers
  - ocd_emd_published

tables:
  - by: [classifier, selector.pick.places]
    metric: [fold/window_accuracy]
