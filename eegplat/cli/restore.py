"""Bring back a study or a run that was deleted in MLflow's interface."""

import argparse

from eegplat.cli.arguments import add_store


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="STUDY_OR_RUN", help="a study's name, or a run's id or name")
    add_store(parser)


def execute(arguments: argparse.Namespace) -> int:
    from eegplat.tracking.runs import restore
    from eegplat.tracking.store import Store

    print(f"Restored {restore(Store(arguments.store), arguments.name)}.")
    return 0
