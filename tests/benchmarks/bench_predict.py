"""Classifying one file, as a whole command, against the imports that any such script would need."""

import subprocess
import sys
from tempfile import TemporaryDirectory

from tests.benchmarks.timing import Ratio, side_by_side


def measure(real_data):
    cohort = real_data / "adhd-children"
    file = min(cohort.rglob("*.mat"))
    with TemporaryDirectory() as folder:

        def python(*words):
            subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)

        python("-m", "eegplat", "run", "dataset=adhd_children", f"dataset.path={cohort}", "report=false")
        times = side_by_side(
            lambda: python("-m", "eegplat", "predict", "latest", file),
            lambda: python("-c", "import eegplat.tracking, mlflow, sklearn, scipy.signal"),  # no telemetry
        )
    yield Ratio(
        "`predict` on one ADHD file", "importing mlflow, sklearn and scipy.signal", *times, as_cost=True
    )
