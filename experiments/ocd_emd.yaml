# @package _global_
# Asymmetry of EMD components (OCD), split by subject. docs/methods.md describes each study.
defaults:
  - override /preprocessing: [fir, notch, ica]
  - override /features: [emd_asymmetry]
  - override /classifier: nnls

preprocessing:
  fir: {highpass: 0.5, lowpass: 70}
window:
  seconds: 20
features:
  emd_asymmetry: {pairs: hemispheres, parts: [amplitude, phase], statistics: [trimean]}
