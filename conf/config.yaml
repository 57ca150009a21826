# The root of every run's options. docs/options.md explains each one.
defaults:
  - _self_
  - dataset: simulated
  - test_dataset: none
  - preprocessing: [fir]
  - features: [spectrum]
  - transform: none
  - selector: none
  - classifier: logistic
  - regressor: ridge
  - protocol: subject_kfold
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

experiment: null
cohorts: {}
target: null
predictors: []
conditions:
  by: null
  combine: side_by_side
  order: []
window:
  seconds: 4.0
  overlap: 0.0
  events: []
  offset: 0.0
balance: true
learn_threshold: null # true where the classes differ much in size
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

study: default
method: null
report: null # true at the command line, false in Python
store: ${oc.env:EEGPLAT_STORE,eegplat-store}
jobs: null # 1, except that a command spreads large work over the cores
scheduler: null
resume: true
plugins: []
recipes: ${oc.env:EEGPLAT_RECIPES,null}

hydra:
  output_subdir: null # each run logs its own config, without passwords
  job:
    chdir: false
  run:
    dir: ${store}/jobs/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: ${store}/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}
