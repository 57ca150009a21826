"""Simulated children and adults, for the scalp maps of the ADHD paper."""

from eegplat_plugins.datasets.simulated import POSITIONS
from tests.simulated import write_lab


def write(folder):
    for first, age in ((0, "child"), (12, "adult")):
        write_lab(folder / "by_age" / age, 12, first, seconds=30, channels=tuple(POSITIONS))
