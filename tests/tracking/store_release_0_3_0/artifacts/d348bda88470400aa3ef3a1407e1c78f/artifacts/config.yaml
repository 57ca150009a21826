test_dataset: {}
dataset:
  name: two_visits
  channels: []
  unit: null
  line_freq: null
  montage: null
  label_column: null
  threshold: null
  positive: null
  labels_vary: false
  classes: null
  where: {}
  simulated: true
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
  hjorth:
    regions: false
transform: {}
selector: {}
window:
  seconds: 4.0
  overlap: 0.0
  events: []
  offset: 0.0
conditions:
  by: visit
  combine: side_by_side
  order:
  - pre
  - post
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
