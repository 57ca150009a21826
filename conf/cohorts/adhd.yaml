# Children with ADHD and controls, IEEE DataPort.
dataset: adhd_children
