# @package _global_
# The paper's split: leave one subject out. The paper chose its features on all subjects first;
# here they are chosen inside each fold, and audit=true measures the difference.
defaults:
  - bipolar_spectral
  - override /preprocessing: [butterworth]
  - override /protocol: leave_one_subject_out

balance: false # the paper does not weigh its classes
