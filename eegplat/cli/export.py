"""Write a run's model into a folder that `eegplat predict FOLDER FILE` opens without a store."""

import argparse

from eegplat.cli.arguments import add_plugin, add_store, take_store
from eegplat.cli.predict import MODEL_HELP, add_trust
from eegplat.errors import UserError


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", nargs="+", metavar="RUN", help=MODEL_HELP)
    parser.add_argument("--output", "-o", metavar="FOLDER", required=True, help="a new or empty folder")
    add_trust(parser)
    add_store(parser)
    add_plugin(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.tracking.export.card import CARD_FILE

    take_store(arguments, arguments.run)
    if len(arguments.run) != 1:
        raise UserError("Name one run to export. Put a name with spaces in quotes.")
    folder = eegplat.export(
        arguments.run[0],
        arguments.output,
        store=arguments.store,
        plugins=arguments.plugin,
        trust=arguments.trust,
    )
    print(f"Wrote the model to {folder}. Read its {CARD_FILE} before you hand it on.")
    return 0
