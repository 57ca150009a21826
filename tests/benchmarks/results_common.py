"""What the tables of docs/results.md share: the cohorts, and how a score is written."""

import os
from pathlib import Path

import eegplat

FOLDERS = {"adhd_children": "adhd-children", "msu_schizophrenia": "msu-schizophrenia", "dasps": "dasps"}


def path_of(cohort):
    return Path(os.environ["EEGPLAT_TEST_DATA"]) / FOLDERS[cohort]


def run_on(cohort, *overrides):
    return eegplat.run(*overrides, {"dataset.path": path_of(cohort)}, dataset=cohort, study="networks")


def with_interval(metrics, name="subject/balanced_accuracy"):
    return f"{metrics[name]:.3f} ({metrics[name + '_low']:.2f} to {metrics[name + '_high']:.2f})"
