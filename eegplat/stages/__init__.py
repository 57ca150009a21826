"""The stages of one run, in the order of `workflows/run.py`, and what they hand to one another."""
