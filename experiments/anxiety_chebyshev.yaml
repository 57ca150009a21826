# @package _global_
# Density of a Chebyshev map (anxiety), split by subject.
defaults:
  - override /preprocessing: [notch]
  - override /features: [chebyshev]
  - override /classifier: knn

window:
  seconds: 15
features:
  chebyshev: {measures: [peak_density]}
classifier:
  k: 8
