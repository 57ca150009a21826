"""Rank FINISHED runs within each cohort, with intervals and paired tests."""

import argparse

from eegplat.cli.arguments import add_format, add_store, take_store
from eegplat.cli.comparison import print_comparison
from eegplat.cli.output import print_table, warn


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="only these runs, which must be on the same data"
    )
    parser.add_argument("--study", action="append", default=[], help="only this study; may be repeated")
    parser.add_argument(
        "--show", choices=["runs", "methods", "pairs", "ranks"], help="one table, with every column"
    )
    add_format(parser)
    add_store(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    take_store(arguments, arguments.runs)
    comparison = eegplat.compare(*arguments.runs, study=arguments.study, store=arguments.store)
    if arguments.show or arguments.format != "table":
        print_table(getattr(comparison, arguments.show or "runs"), arguments.format)
    else:
        print_comparison(comparison)
    warn(comparison.warnings)
    return 0
