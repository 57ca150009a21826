"""Timing two ways of doing the same work, side by side."""

import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Ratio:
    """One row of the table: a speed-up, or a cost if `as_cost`."""

    work: str
    against: str
    ours: float
    theirs: float
    as_cost: bool = False
    unit: str = "s"

    def cells(self):
        ratio = (
            f"{self.theirs / self.ours:.3g} x faster"
            if not self.as_cost
            else f"{self.ours / self.theirs:.3g} x the cost"
        )
        sides = [f"{side:.3g} {self.unit}" for side in (self.ours, self.theirs)]
        return self.work, self.against, *sides, ratio


def side_by_side(ours, theirs, rounds=3, warm_up=True):
    """The best seconds of each, taking turns after one call each to warm up."""
    best = [float("inf"), float("inf")]
    for turn in range(0 if warm_up else 1, rounds + 1):
        for side, work in enumerate((ours, theirs)):
            start = time.perf_counter()
            work()
            if turn:
                best[side] = min(best[side], time.perf_counter() - start)
    return tuple(best)


def peak_megabytes():
    """Of this process. ru_maxrss would start from the parent's peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6
