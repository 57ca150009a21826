"""Write one row a window to output=FILE (.csv or .parquet).

The columns are subject, recording, window and label, then the features. --covariates adds each window's event
and onset, and the covariates of its recording.
"""

import argparse

from eegplat.cli.arguments import add_overrides, overrides_of
from eegplat.errors import UserError


def declare(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    parser.add_argument("--output", metavar="FILE", help="the same as output=FILE")
    parser.add_argument("--covariates", action="store_true", help="add the events, onsets and covariates")


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    named = [line.partition("=")[2] for line in arguments.overrides if line.lstrip("+").startswith("output=")]
    if not named and not arguments.output:
        raise UserError("Name the file to write, as in output=features.csv or output=features.parquet.")
    table = eegplat.features(
        *overrides_of(arguments), output=arguments.output, covariates=arguments.covariates
    )
    kind = "features and covariates" if arguments.covariates else "features"
    size = f"{len(table)} windows x {table.shape[1] - 4} {kind} of {table['subject'].nunique()} subjects"
    print(f"Wrote {size} to {named[-1] if named else arguments.output}")
    return 0
