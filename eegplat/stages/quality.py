"""What feature plugins record about a recording, such as the trials kept. It is never learnt from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eegplat.evaluation.repair_counts import unequal_counts_p
from eegplat.evaluation.rows import Block, Rows
from eegplat.extraction.table import FeatureTable
from eegplat.messages.notices import notice
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.paired_tests import SIGNIFICANT

#: A small cohort gives no small p, so this ratio of the classes' mean counts is a difference too.
UNEQUAL_RATIO = 1.5


def without_quality(table: FeatureTable) -> tuple[FeatureTable, Block]:
    """Split the columns `<plugin>/quality/<measure>` from the features of whole recordings."""
    names = np.array(table.recording_columns, object)
    own = np.array([name.split("/")[1] == "quality" for name in names], bool)
    values = table.by_recording
    rest = replace(table, by_recording=values[:, ~own], recording_columns=list(names[~own]))
    return rest, Block(values[:, own], list(names[own]), "recording")


def checked_quality(rows: Rows, quality: Block) -> pd.DataFrame | None:
    """Tabulate the recordings that are used. Classes that differ in their trials get a notice."""
    if not quality.columns:
        return None
    used = rows.one_for_each(rows.recording)
    table = pd.DataFrame(quality.values[used.recording], columns=quality.columns)
    if trials := [name for name in quality.columns if name.endswith("trials")]:
        _warn_of_unequal_trials(used, table[trials].fillna(0))
    return pd.concat([used.metadata_frame()[["subject", "recording"]], table], axis=1)


def _warn_of_unequal_trials(recordings: Rows, trials: pd.DataFrame) -> None:
    first, means = group_means(recordings.stratum, trials.to_numpy())
    ratios = (means.max(axis=0) + 1) / (means.min(axis=0) + 1)
    p = unequal_counts_p(recordings, trials.to_numpy())
    if p < SIGNIFICANT or ratios.max() >= UNEQUAL_RATIO:
        names = [recordings.target.stratum_names[code] for code in recordings.stratum[first]]
        most = int(ratios.argmax())
        each = ", ".join(f"{mean:.1f} in {name}" for name, mean in zip(names, means[:, most], strict=True))
        notice(
            f"The classes differ in the trials kept ({trials.columns[most]} averages {each}; p = {p:.2g}). "
            "An average of fewer trials is noisier and has larger peaks, so the count may tell them apart",
            serious=True,
            code="unequal_trials",
            fields={"column": trials.columns[most], "means": each, "p": f"{p:.2g}"},
        )
