test_dataset: {}
dataset:
  name: simulated
  subjects: 10
  seconds: 8.0
  sfreq: 128.0
  effect: 2.0
  seed: 0
  sites: 1
classifier:
  name: late_fusion
  C: 0.01
preprocessing:
  fir:
    highpass: 1.0
    lowpass: 40.0
  channels:
    keep:
    - F4
    - O1
features:
  hjorth:
    regions: false
  covariance:
    bands: null
    shrinkage: 0.01
    normalise: false
selector: {}
window:
  seconds: 4.0
  overlap: 0.0
  events: []
  offset: 0.0
protocol:
  name: subject_kfold
  folds: 5
  repeats: 1
experiment: null
regress: []
tune: false
grid: null
audit: false
permutations: 200
learning_curve: false
seed: 0
skip_unreadable: false
max_table_gb: 8.0
study: old
method: null
jobs: 1
scheduler: null
resume: true
plugins: []
