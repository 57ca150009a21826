"""Finding recordings that hold the same signal."""

from collections.abc import Mapping, Sequence

import numpy as np

#: A recording's digest and, unless it is a table's rows, a unit vector that copies of its signal share.
Mark = tuple[str, np.ndarray | None]
SAME_SIGNAL = 0.999
SKETCH_POINTS = 256
SKETCH_SECONDS = 30


def sketch_of(signal: Sequence[np.ndarray], sfreq: float) -> np.ndarray:
    """Ranks of first differences: they outlast another unit, file format or ending, and ignore spikes."""
    span = min(len(signal[0]) - 1, round(SKETCH_SECONDS * sfreq)) if len(signal) else 0
    if span < 32:
        return np.zeros(SKETCH_POINTS)
    at = np.linspace(0, span - 1, SKETCH_POINTS).astype(int)
    rows = np.arange(SKETCH_POINTS) % len(signal)
    steps = np.array([signal[row][i + 1] - signal[row][i] for row, i in zip(rows.tolist(), at, strict=True)])
    ranks = np.searchsorted(np.sort(steps), steps).astype(float)
    ranks -= ranks.mean()
    return ranks / (np.linalg.norm(ranks) or 1.0)


def find_duplicates(marks: Mapping[str, Mark]) -> list[tuple[str, str]]:
    """Each recording that repeats an earlier one, after that one."""
    first: dict[str, str] = {}
    original = {name: first.setdefault(digest, name) for name, (digest, _) in marks.items()}
    names = [name for name, (_, sketch) in marks.items() if sketch is not None]
    sketches = np.array([marks[name][1] for name in names])
    for index, name in enumerate(names):
        if (alike := np.flatnonzero(sketches[:index] @ sketches[index] > SAME_SIGNAL)).size:
            original[name] = names[alike[0]]
    return [(earlier, name) for name, earlier in original.items() if earlier != name]
