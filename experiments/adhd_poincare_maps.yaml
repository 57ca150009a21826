# @package _global_
# The ADHD paper's Figure 5: the basin's area at each channel, which the report maps by group.
# Sweep dataset.where, and the study's report sets those parts of the cohort side by side.
defaults:
  - adhd_poincare
  - override /features: [poincare]
  - override /selector: none

features:
  poincare: {regions: false, measures: [area]}
