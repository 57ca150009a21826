"""The tables of docs/results.md on networks: `make results ONLY=networks`."""

import time

import eegplat
from tests.benchmarks.results_common import run_on, with_interval
from tests.benchmarks.tables import header, row

METHODS = {
    "baseline": ["experiment=baseline"],
    "eegnet": ["experiment=eegnet"],
    "shallow_convnet": ["experiment=eegnet", "classifier=shallow_convnet"],
}


def networks():
    header("Cohort", "Method", "Balanced accuracy", "AUC", "Against the baseline", "p", "CPU time")
    for cohort in ("msu_schizophrenia", "adhd_children"):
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
            row(cohort, f"`{method}`", *scores, *test, f"{seconds:.0f} s")
