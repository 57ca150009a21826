# @package _global_
# The basin of oscillation in phase space (ADHD), split by subject: ten measures in five regions.
defaults:
  - override /preprocessing: [butterworth, notch, reject]
  - override /features: [poincare, amplitude_entropy, spectrum]
  - override /selector: [sfs]
  - override /classifier: svm

preprocessing:
  butterworth: {highpass: 0.1, lowpass: 40, order: 6}
window:
  seconds: 10
features:
  poincare: {regions: true}
  amplitude_entropy: {regions: true}
  spectrum: {regions: true, ratios: [theta_beta], measures: [theta_beta], log: false}
selector:
  sfs: {validation: 0.2857} # 20 of the 50 + 20 that are not the test set
