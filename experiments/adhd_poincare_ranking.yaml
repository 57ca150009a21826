# @package _global_
# The ADHD paper's Figure 7, split by subject: the search goes on until every feature has a rank.
defaults:
  - adhd_poincare

selector:
  sfs: {rank: true}
