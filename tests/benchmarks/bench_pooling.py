"""A first run on ten pooled cohorts, against one on a single cohort of the same total size."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import eegplat
from eegplat.messages.notices import collecting
from tests.benchmarks.timing import Ratio, peak_megabytes

SUBJECTS, SECONDS = 200, 32


def cost(count):
    """The seconds and the peak memory of a run in this process, after a tiny run has loaded the libraries."""
    size = {"dataset": "simulated", "subjects": SUBJECTS // count, "seconds": SECONDS}
    cohorts = {f"cohort{seed}": size | {"seed": seed} for seed in range(count)}
    with TemporaryDirectory() as store, collecting():
        eegplat.run("dataset.subjects=10", "dataset.seconds=4", experiment="baseline", store=store)
        start = time.perf_counter()
        eegplat.run(experiment="baseline", cohorts=cohorts, store=store)
        return time.perf_counter() - start, peak_megabytes()


def measure(real_data):
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds, peaks = zip(*pool.map(cost, [10, 1]), strict=True)
    work = f"`experiment=baseline` on ten pooled simulated cohorts of {SUBJECTS // 10}"
    against = f"one cohort of {SUBJECTS}"
    yield Ratio(work, against, *seconds, as_cost=True)
    yield Ratio("The peak memory of that run", against, *peaks, as_cost=True, unit="MB")
