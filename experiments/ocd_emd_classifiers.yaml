# @package _global_
# The OCD paper's Table 16, split by subject: six classifiers on the trimeans of three pair sets.
defaults:
  - ocd_emd_regions

selector:
  pick: {measures: ["*_trimean"]}
hydra:
  sweeper:
    params:
      classifier: nnls,rnn,cfnn,grnn,svm,knn
      selector.pick.places: frontal,hemispheres,fronto_parietal
tables:
  - by: [classifier, selector.pick.places]
