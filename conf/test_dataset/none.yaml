# The protocol splits the one cohort.
