"""Classify recordings with a run's model. A word like dataset.sfreq=256 changes how the files are read."""

import argparse

from eegplat.cli.arguments import RUN_HELP, add_format, add_plugin, add_store, pairs_of, take_store
from eegplat.cli.output import print_table
from eegplat.errors import UserError


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help=f"{RUN_HELP}; or a registered model, as models:/NAME/1")
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument(
        "--covariate",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="one that the run regressed out",
    )
    parser.add_argument(
        "--trust", metavar="TYPE", action="append", default=[], help="load this undeclared type"
    )
    add_format(parser)
    add_store(parser)
    add_plugin(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.configuration.overrides import value_of

    take_store(arguments, arguments.files)
    options = [word for word in arguments.files if word.startswith("dataset.") and "=" in word]
    files = [word for word in arguments.files if word not in options]
    if not files:
        raise UserError("Name at least one file to classify.")
    table = eegplat.predict(
        arguments.run,
        files,
        store=arguments.store,
        plugins=arguments.plugin,
        trust=arguments.trust,
        covariates=pairs_of(arguments.covariate, "--covariate age=34"),
        reader={
            key.removeprefix("dataset."): value_of(key, text) for key, text in pairs_of(options, "").items()
        },
    )
    print_table(table, arguments.format)
    return 0
