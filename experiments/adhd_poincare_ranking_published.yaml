# @package _global_
# The ADHD paper's Figure 7, from one of its holdouts, which are leaky.
defaults:
  - adhd_poincare_ranking
  - adhd_poincare_published

protocol:
  repeats: 1
