# @package _global_
# The OCD paper's ranking of trimeans and medians by forward selection, split by subject. The report draws it.
defaults:
  - ocd_emd
  - override /selector: [sfs]

features:
  emd_asymmetry: {statistics: [trimean, median]}
selector:
  sfs: {rank: true}
