# @package _global_
# One fixed recipe for any cohort: normalised log-covariances in five bands and the log relative spectrum, each
# with its own strongly regularised logistic regression, averaged. It uses nothing above 40 Hz.
defaults:
  - override /preprocessing: [fir]
  - override /features: [covariance, spectrum]
  - override /classifier: late_fusion
  - override /regressor: late_fusion

features:
  covariance: {normalise: true}
  spectrum:
    relative: true
    bands: {delta: [1, 4], theta: [4, 8], alpha1: [8, 10], alpha2: [10, 13], beta1: [13, 18], beta2: [18, 31], gamma: [31, 40]}
