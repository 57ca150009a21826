"""The tables of docs/results.md on networks: `make results ONLY=networks`."""

import os
import time
from pathlib import Path

import eegplat
from eegplat.reporting.verdict import HEADLINE

FOLDERS = {"msu_schizophrenia": "msu-schizophrenia", "adhd_children": "adhd-children"}
METHODS = {
    "baseline": ["experiment=baseline"],
    "eegnet": ["experiment=eegnet"],
    "shallow_convnet": ["experiment=eegnet", "classifier=shallow_convnet"],
}


def run_on(cohort, *overrides):
    path = Path(os.environ["EEGPLAT_TEST_DATA"]) / FOLDERS[cohort]
    return eegplat.run(*overrides, {"dataset.path": path}, dataset=cohort, study="networks")


def with_interval(metrics, name=HEADLINE):
    return f"{metrics[name]:.3f} ({metrics[name + '_low']:.2f} to {metrics[name + '_high']:.2f})"


def networks():
    print("\n| Cohort | Method | Balanced accuracy | AUC | Against the baseline | p | CPU time |")
    print("|---" * 7 + "|")
    for cohort in FOLDERS:
        baseline = None
        for method, options in METHODS.items():
            start = time.process_time()
            result = run_on(cohort, *options, "protocol.repeats=3")
            seconds = time.process_time() - start
            baseline, test = baseline or result, ["", ""]
            if result is not baseline:
                [p] = eegplat.compare(baseline.run_id, result.run_id).pairs["p"]
                test = [f"{result.score - baseline.score:+.3f}", f"{p:.2g}"]
            scores = with_interval(result.metrics), f"{result.metrics['subject/roc_auc']:.3f}"
            print(
                "| " + " | ".join([cohort, f"`{method}`", *scores, *test, f"{seconds:.0f} s"]) + " |",
                flush=True,
            )
