"""Extraction as a whole: on two cores, from the cache, and on ten times the subjects."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from unittest.mock import patch

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.datasets.msu_schizophrenia import MsuSchizophrenia
from tests.benchmarks.timing import Ratio, peak_megabytes, side_by_side


def extract(*overrides, **options):
    with TemporaryDirectory() as store, collecting():
        eegplat.features(*overrides, store=store, **options)


def cost(subjects):
    """Seconds, and the peak megabytes of this process."""
    extract("dataset.subjects=2")
    start = time.perf_counter()
    extract(f"dataset.subjects={subjects}")
    return time.perf_counter() - start, peak_megabytes()


def measure(real_data):
    study = [
        "experiment=ocd_emd",
        "dataset=msu_schizophrenia",
        f"dataset.path={real_data / 'msu-schizophrenia'}",
    ]
    times = side_by_side(lambda: extract(study, jobs=2), lambda: extract(study, jobs=1), rounds=1)
    yield Ratio("Extracting `ocd_emd` on MSU, `jobs=2`", "`jobs=1`", *times)

    decoded = []
    with TemporaryDirectory() as store, collecting():
        for classifier in ("nnls", "svm"):
            with patch.object(
                MsuSchizophrenia, "load", autospec=True, side_effect=MsuSchizophrenia.load
            ) as load:
                eegplat.run(study, classifier=classifier, store=store)
            decoded.append(load.call_count)
    yield Ratio("A second classifier on those features", "the first run", *decoded[::-1], True, "decodings")

    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        many, few = pool.map(cost, [400, 40])
    yield Ratio("Extracting 400 simulated subjects", "40 subjects", many[0], few[0], True)
    yield Ratio("The same, peak memory", "40 subjects", many[1], few[1], True, "MB")
