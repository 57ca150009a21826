# @package _global_
# The ADHD paper's Figure 5 with its filters, and one of its holdouts, which are leaky.
defaults:
  - adhd_poincare_maps
  - adhd_poincare_published

protocol:
  repeats: 1
