"""Run a tracked run again, with a notice of every change in its data, plugins or libraries."""

import argparse

from eegplat.cli.arguments import RUN_HELP, add_overrides, overrides_of, take_store
from eegplat.cli.print_results import after_run, print_result


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help=RUN_HELP)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    take_store(arguments, arguments.overrides)
    result = eegplat.rerun(arguments.run, *overrides_of(arguments), store=arguments.store)
    print_result(result)
    after_run(result)
    return 0
