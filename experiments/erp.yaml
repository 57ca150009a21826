# @package _global_
# The P3 of an oddball task. The high-pass of 0.1 Hz keeps slow components, which the default of 1 Hz would distort,
# and the windows hold the baseline of every standard component. For your own data, name its events in window.events
# and features.erp.contrast.
defaults:
  - override /dataset: simulated
  - override /preprocessing: [butterworth]
  - override /features: [erp]
  - override /classifier: logistic

dataset: {events: true, seconds: 180}
preprocessing:
  butterworth: {highpass: 0.1, lowpass: 30, order: 2}
window: {events: [target, standard], offset: -0.4, seconds: 1.2}
features:
  erp: {contrast: [target, standard]}
