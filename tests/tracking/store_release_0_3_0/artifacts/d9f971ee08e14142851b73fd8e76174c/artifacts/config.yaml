test_dataset: {}
dataset:
  name: simulated
  subjects: 10
  seconds: 30.0
  sfreq: 128.0
  effect: 2.0
  seed: 0
  sites: 1
  events: false
cohorts: {}
classifier:
  name: logistic
  C: 1.0
regressor: {}
preprocessing:
  fir:
    highpass: 1.0
    lowpass: 40.0
features:
  microstates:
    states: 4
    peaks: 20000
    starts: 1
    label: peaks
    templates: null
    cluster: true
transform: {}
selector: {}
window:
  seconds: 4.0
  overlap: 0.0
  events: []
  offset: 0.0
conditions:
  by: null
  combine: side_by_side
  order: []
protocol:
  name: subject_kfold
  folds: 5
  repeats: 1
experiment: null
target: null
predictors: []
balance: true
learn_threshold: null
regress: []
tune: false
grid: null
audit: false
permutations: 200
learning_curve: false
reliance: false
seed: 0
skip_unreadable: false
max_table_gb: 8.0
max_jobs: 100000
study: old
method: null
report: null
jobs: null
scheduler: null
resume: true
plugins: []
