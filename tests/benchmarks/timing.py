"""Timing two ways of doing the same work, side by side."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One row of the table. `goal` is the least speed-up, or the most cost if `at_most`."""

    work: str
    against: str
    ours: float
    theirs: float
    goal: float
    at_most: bool = False
    unit: str = "s"

    @property
    def value(self):
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def met(self):
        return self.value <= self.goal if self.at_most else self.value >= self.goal


def side_by_side(ours, theirs, rounds=3):
    """The best seconds of each, taking turns after one call each to warm up."""
    best = [float("inf"), float("inf")]
    for turn in range(rounds + 1):
        for side, work in enumerate((ours, theirs)):
            start = time.perf_counter()
            work()
            if turn:
                best[side] = min(best[side], time.perf_counter() - start)
    return tuple(best)
