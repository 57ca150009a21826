# Anxious states in 23 people, IEEE DataPort.
dataset: dasps
