"""The table of docs/speed.md: `make bench`, or `make bench ONLY="emd sweep"`. It needs EEGPLAT_TEST_DATA."""

import os
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from tests.benchmarks.tables import header, row

#: The whole runs that matter most.
FIRST = ("cohort", "memory", "sweep")


def main(only):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    if not Path(os.environ.get("EEGPLAT_TEST_DATA") or "absent").is_dir():
        sys.exit("The benchmarks run on real EEG: set EEGPLAT_TEST_DATA (docs/architecture.md).")
    found = [file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")]
    topics = only or [*FIRST, *sorted(set(found) - set(FIRST))]
    header("Work", "Compared with", "The work", "The comparison", "Ratio")
    real_data = Path(os.environ["EEGPLAT_TEST_DATA"]).resolve()
    failed = []
    for topic in topics:
        start = time.perf_counter()
        try:
            for ratio in import_module(f"tests.benchmarks.bench_{topic}").measure(real_data):
                row(*ratio.cells())
        except Exception:  # the other rows are still worth their minutes
            traceback.print_exc()
            failed.append(topic)
        print(f"({topic} took {time.perf_counter() - start:.0f} s)", file=sys.stderr)
    if failed:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
