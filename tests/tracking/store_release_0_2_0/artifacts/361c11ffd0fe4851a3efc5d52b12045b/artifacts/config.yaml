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
  name: svm
  C: 1.0
  gamma: null
  kernel: rbf
  max_rows: 100000
preprocessing:
  fir:
    highpass: 1.0
    lowpass: 40.0
  channels:
    keep:
    - F4
    - O1
features:
  spectrum:
    bands: null
    relative: false
    log: true
    ratios: []
    measures: null
    regions: false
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
balance: true
learn_threshold: true
regress:
- age
tune: false
grid: null
audit: false
permutations: 200
learning_curve: false
reliance: false
seed: 0
skip_unreadable: false
max_table_gb: 8.0
study: old
method: null
report: null
jobs: 1
scheduler: null
resume: true
plugins: []
