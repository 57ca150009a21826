# @package _global_
# The OCD paper's Tables 4-8 and 10-14, split by subject: pair set x statistic x amplitude or phase.
# All features are extracted once, and `pick` takes each run's columns.
defaults:
  - ocd_emd
  - override /selector: [pick]

features:
  emd_asymmetry:
    pairs: [hemispheres, fronto_parietal, fronto_temporal, fronto_occipital, temporo_parietal, temporo_occipital]
    statistics: [trimean, median, kurtosis, skewness]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      selector.pick.places: [
        hemispheres, frontal, parietal, occipital, temporal,
        fronto_parietal, fronto_temporal, fronto_occipital, temporo_parietal, temporo_occipital,
      ]
      selector.pick.measures: [
        "*_amplitude_trimean", "*_phase_trimean", "*_trimean",
        "*_amplitude_median", "*_phase_median", "*_median",
        "*_amplitude_kurtosis", "*_phase_kurtosis", "*_kurtosis",
        "*_amplitude_skewness", "*_phase_skewness", "*_skewness",
      ]
tables:
  - by: [selector.pick.measures]
    metric: [subject/balanced_accuracy, subject/sensitivity, subject/specificity]
  - by: [selector.pick.measures, selector.pick.places]
