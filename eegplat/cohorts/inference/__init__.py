"""Guessing what the paths of a cohort's files mean, in order to propose options."""
