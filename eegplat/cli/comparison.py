"""Printing runs side by side."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from eegplat.cli.output import print_reading, records, warn

if TYPE_CHECKING:
    from eegplat.reporting.comparison import Comparison
    from eegplat.tracking.runs import StoredRun

#: Where tables show every run of a sweep, its ranking lists at most this many.
MOST_RANKED = 12


def print_sweep_runs(runs: Sequence["StoredRun"], recipes: str | Path | None = None) -> None:
    """The tables that end a sweep. `runs` are in the order of its jobs."""
    from eegplat.reporting.comparison import compare_runs
    from eegplat.reporting.layouts import tables_for
    from eegplat.reporting.pivot_tables import reading_table
    from eegplat.reporting.ranking_tables import methods_table, ranked_tables
    from eegplat.reporting.statistics_tables import statistics_table

    comparison, tables = compare_runs(runs), tables_for(runs[::-1], recipes, least_keys=2)
    print_reading(ranked_tables(comparison, MOST_RANKED if tables.pivots else None))
    if not tables.pivots or len(comparison.methods["method"].unique()) <= MOST_RANKED:
        print_reading(methods_table(comparison))
    print_reading([*map(reading_table, tables.pivots), *map(statistics_table, tables.statistics)])
    print_winners(comparison, sys.stdout, least_runs=1)
    warn(comparison.warnings)


def print_winners(comparison: "Comparison", file: TextIO, least_runs: int = 2) -> None:
    """What the best run of each cohort is worth."""
    from eegplat.reporting.comparison import winner_text

    for winner in records(comparison.winners):
        if winner["runs"] >= least_runs:
            print(winner_text(winner), file=file)
