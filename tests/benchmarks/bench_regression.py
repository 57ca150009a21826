"""A run with a numeric target, against the run with classes on the same cached features."""

from functools import partial
from tempfile import TemporaryDirectory

import eegplat
from eegplat.messages.notices import collecting
from tests.benchmarks.timing import Ratio, side_by_side


def measure(real_data):
    with TemporaryDirectory() as store, collecting():
        for name, options in {"the defaults": [], "`experiment=baseline`": ["experiment=baseline"]}.items():
            run = partial(eegplat.run, *options, "dataset.subjects=100", store=store)
            times = side_by_side(partial(run, target="age"), run, rounds=2)
            work = f"`target=age` with {name}, on the cached features of 100 simulated subjects"
            yield Ratio(work, "the same run with classes", *times, as_cost=True)
