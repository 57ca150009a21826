# @package _global_
# Spectral, autoregressive and Hjorth features of one channel (bipolar disorder), split by subject.
# All channels are extracted, so that a sweep over selector.pick.places reuses the cache.
defaults:
  - override /preprocessing: [butterworth, notch]
  - override /features: [spectrum, autoregressive, hjorth]
  - override /selector: [pick, swlda]
  - override /classifier: mlp

preprocessing:
  butterworth: {highpass: 0.4, lowpass: 45}
window:
  seconds: 10
selector:
  pick: {places: [F4]}
