# Each cohort of a pool is tested by a model of each other one, and of all the others together.
# The options are for the score of a cohort on its own subjects.
name: across_cohorts
folds: 5
repeats: 1
