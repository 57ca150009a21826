"""Who is in a cohort: its recordings with their subjects, labels and covariates."""
