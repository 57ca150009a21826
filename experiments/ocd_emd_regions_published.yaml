# @package _global_
# The OCD paper's Tables 4-8 and 10-14 with its split, which is leaky.
defaults:
  - ocd_emd_regions
  - ocd_emd_published

tables:
  - by: [selector.pick.measures]
    metric: [fold/window_accuracy, fold/window_sensitivity, fold/window_specificity]
  - by: [selector.pick.measures, selector.pick.places]
    metric: [window/accuracy]
