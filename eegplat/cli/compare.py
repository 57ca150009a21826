"""Rank FINISHED runs within each cohort, with intervals and paired tests, or tabulate them over options.

eegplat compare --study pilot
eegplat compare --study pilot --show pooled
eegplat compare --study pilot --by classifier --by features --metric subject/roc_auc --format latex
"""

import argparse
import sys
from typing import TYPE_CHECKING

from eegplat.cli.arguments import add_format, add_store, take_store
from eegplat.cli.output import print_reading, print_table, warn
from eegplat.cli.print_results import print_winners
from eegplat.errors import UserError

if TYPE_CHECKING:
    from eegplat.comparison.result import TabulatedComparison

POOLED = ("pooled", "pooled_pairs")
SHOWN = ("runs", "methods", "pairs", "ranks", "winners", *POOLED, "cells", "statistics")
FOR_PROGRAMS = ("csv", "json")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="only these runs, which must have the same people"
    )
    parser.add_argument("--study", action="append", default=[], help="only this study; may be repeated")
    for flag, name, words in (
        ("--by", "KEY", "a table with this option in its rows; a second gives the columns"),
        ("--metric", "NAME", "what its cells hold (default: the headline metric); may be repeated"),
        ("--best", "KEY", "in each cell, only the best value of this option; may be repeated"),
    ):
        parser.add_argument(flag, metavar=name, action="append", default=[], help=words)
    parser.add_argument("--show", choices=SHOWN, help="one table, with every column")
    add_format(parser, ("table", *FOR_PROGRAMS, "markdown", "latex"))
    add_store(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.comparison.pooled_tables import pooling_warnings

    take_store(arguments, arguments.runs)
    layout = {key: getattr(arguments, key) for key in ("by", "metric", "best") if getattr(arguments, key)}
    show, form = arguments.show, arguments.format
    if layout and show not in (None, "cells"):
        raise UserError(f"--{next(iter(layout))} makes a table of its own. Leave it out, or --show {show}.")
    comparison = eegplat.compare(*arguments.runs, study=arguments.study, store=arguments.store, **layout)
    _print(comparison, show, form)
    if show in POOLED:
        warn(pooling_warnings(comparison, with_note=show == "pooled" and form in FOR_PROGRAMS))
    if show not in (*POOLED, "statistics", "winners"):
        print_winners(comparison, sys.stdout if form == "table" else sys.stderr)
    if show != "statistics":
        warn(comparison.warnings)
    return 0


def _print(comparison: "TabulatedComparison", show: str | None, form: str) -> None:
    from eegplat.comparison.pooled_tables import pooled_tables
    from eegplat.comparison.tables import caption, spreads, statistics_table

    pivot = comparison.pivot
    if show == "statistics" and form not in FOR_PROGRAMS:
        print_reading(map(statistics_table, reversed(comparison.stored)), form)
    elif show == "pooled" and form not in FOR_PROGRAMS:
        print_reading(pooled_tables(comparison), form)
    elif show:
        print_table(getattr(comparison, show), form)
    elif form not in FOR_PROGRAMS:
        print_reading(comparison.to_read(), form)
    else:
        print_table(comparison.table if pivot else comparison.runs, form)
        if pivot and (pivot.best or spreads(pivot) or any(run.leaky for run in pivot.runs)):
            print(caption(pivot, "These are means; --show cells adds"), file=sys.stderr)
