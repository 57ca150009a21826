# @package _global_
# The OCD paper's ranking of trimeans and medians with its split, which is leaky.
defaults:
  - ocd_emd_ranking
  - ocd_emd_published
