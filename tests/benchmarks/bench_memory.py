"""The memory that a large run takes, beyond that of a tiny one."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import eegplat
from eegplat.messages.notices import collecting
from tests.benchmarks.timing import Ratio, peak_megabytes


def cost(subjects, seconds):
    """The peak of this process and the size of the feature table, in megabytes."""
    with TemporaryDirectory() as store, collecting():
        cohort = {"dataset.subjects": subjects, "dataset.seconds": seconds}
        found = eegplat.run(cohort, experiment="baseline", store=store, jobs=1).metrics
    return peak_megabytes(), found["n_windows"] * found["n_features"] * 8 / 1e6


def measure(real_data):
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (peak, table), (least, _) = pool.map(cost, [600, 10], [120, 8])
    work = "Peak memory of `experiment=baseline` on 600 simulated subjects, above that on 10"
    yield Ratio(work, "its feature table", peak - least, table, as_cost=True, unit="MB")
