"""Counting rebuilt channels by class. A rebuilt channel is smooth, and a model can learn to see that."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.evaluation.rows import Rows
from eegplat.messages.notices import notice
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import SIGNIFICANT

SHUFFLES = 1999
#: A small cohort gives no small p, so this gap in the share of repaired recordings counts too.
UNEQUAL_SHARE = 0.5


@dataclass(frozen=True)
class Repairs:
    """Of one class's `recordings`, how many were `repaired`, and how often each of the `channels` was."""

    recordings: int
    repaired: int
    channels: Mapping[str, int]

    @property
    def mean(self) -> float:
        """Rebuilt channels a recording."""
        return sum(self.channels.values()) / self.recordings


def repairs_by_class(rows: Rows, repaired: Sequence[Sequence[str]]) -> dict[str, Repairs]:
    """`repaired` has the channels of each recording of the cohort. Classes that differ get a notice."""
    used = rows.one_for_each(rows.recording)
    each = [repaired[index] for index in used.recording] if repaired else []
    if not any(each):
        return {}
    found = {}
    for code in np.unique(used.stratum):
        own = [each[at] for at in np.flatnonzero(used.stratum == code)]
        channels = dict(Counter(name for names in own for name in names).most_common())
        found[used.target.stratum_names[code]] = Repairs(len(own), sum(map(bool, own)), channels)
    p, shares = _p_value(used, each), [own.repaired / own.recordings for own in found.values()]
    if p < SIGNIFICANT or max(shares) - min(shares) >= UNEQUAL_SHARE:
        counts = "; ".join(
            f"{name}: {own.repaired} of {own.recordings} recordings"
            + "".join(f", {channel} in {times}" for channel, times in list(own.channels.items())[:2])
            for name, own in found.items()
        )
        notice(
            f"The classes differ in their repaired channels ({counts}; p = {p:.2g}), so the repairs may tell "
            "them apart",
            serious=True,
            code="unequal_repairs",
        )
    return found


def _p_value(recordings: Rows, repaired: Sequence[Sequence[str]]) -> float:
    """That subjects' classes differ so much by chance, in the number of repairs or in any one channel's."""
    channels = sorted({name for names in repaired for name in names})
    counts = np.array([[len(names), *(name in names for name in channels)] for names in repaired], float)
    return unequal_counts_p(recordings, counts)


def unequal_counts_p(recordings: Rows, counts: np.ndarray) -> float:
    """The chance that the classes differ so much in any column of `counts`, which has a row a recording."""
    first, means = group_means(recordings.subject_outcome, counts)
    means = means[:, means.std(axis=0) > 1e-9]
    standard, label = (means - means.mean(axis=0)) / means.std(axis=0), recordings.stratum[first]
    shuffled = np.random.default_rng(0).permuted(np.tile(label, (SHUFFLES, 1)), axis=1)
    labels = np.vstack([label, shuffled])
    between = sum(((labels == code) @ standard) ** 2 / np.sum(label == code) for code in np.unique(label))
    largest = np.max(between, axis=1, initial=0)
    return float(np.mean(largest >= largest[0] - 1e-9))
