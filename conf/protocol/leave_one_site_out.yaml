# Each value of a covariate in turn is the test set.
name: leave_one_site_out
covariate: site
