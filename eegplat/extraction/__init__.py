"""From a cohort to its feature table. Each recording is handled alone, and no label is seen."""
