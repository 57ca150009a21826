"""Apply a run's model to recordings. A word like dataset.sfreq=256 changes how the files are read.

eegplat predict latest a.edf b.edf --covariate age=[34,51] --covariate site=north
eegplat predict exported-model open=a_open.edf closed=a_closed.edf
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from eegplat.cli.arguments import RUN_HELP, add_format, add_plugin, add_store, pairs_of, take_store
from eegplat.cli.output import print_table
from eegplat.errors import UserError, listed

MODEL_HELP = f"{RUN_HELP}; or a registered model, as models:/NAME/1"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help=f"{MODEL_HELP}; or the folder of an exported model")
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="for a model with conditions, each as CONDITION=FILE"
    )
    parser.add_argument(
        "--covariate",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="one that the model asks for; [a,b] gives each file its own, and NA means missing",
    )
    parser.add_argument(
        "--z-scores", action="store_true", help="with transform=normative: print each feature's z-score"
    )
    add_trust(parser)
    add_format(parser)
    add_store(parser)
    add_plugin(parser)


def add_trust(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust", metavar="TYPE", action="append", default=[], help="load this undeclared type"
    )


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.configuration.overrides import value_of

    take_store(arguments, arguments.files)
    options = [word for word in arguments.files if word.startswith("dataset.") and "=" in word]
    files = [word for word in arguments.files if word not in options]
    if not files:
        raise UserError("Name at least one file to classify.")
    covariates = _covariates(arguments.covariate)
    reader = {
        key.removeprefix("dataset."): value_of(key, text) for key, text in pairs_of(options, "").items()
    }
    model = eegplat.load_model(
        arguments.run, store=arguments.store, plugins=arguments.plugin, trust=arguments.trust
    )
    answer = model.z_scores if arguments.z_scores else model.predict
    table = answer(_by_condition(files, model.conditions) or files, covariates, reader)
    if arguments.z_scores and arguments.format == "table":  # a screen has more lines than columns
        names = [name for name in ("file", "recording") if name in table]
        table = table.set_index(names[-1]).drop(columns=names[:-1]).T.reset_index(names="feature")
        table = table.set_axis(_distinct(list(table.columns)), axis=1)
    print_table(table, arguments.format)
    return 0


def _covariates(words: Sequence[str]) -> dict[str, str | list[str]]:
    given = pairs_of(words, "--covariate age=34")
    if len(given) < len(words):
        raise UserError(
            "A covariate is given twice. For a value for each file, write --covariate age=[34,51]."
        )
    return {
        name: [item.strip() for item in text[1:-1].split(",")] if text[:1] + text[-1:] == "[]" else text
        for name, text in given.items()
    }


def _by_condition(words: Sequence[str], conditions: Sequence[str]) -> dict[str, list[str]]:
    """The files of each condition, in the order of the people. Empty if the words name no condition."""
    named = [word for word in words if "=" in word and not Path(word).exists()] if conditions else []
    if named and len(named) < len(words):
        raise UserError(
            f"Write every file as CONDITION=FILE. The model's conditions are {listed(conditions)}."
        )
    files: dict[str, list[str]] = {}
    for condition, _, file in (word.partition("=") for word in named):
        files.setdefault(condition, []).append(file)
    return files


def _distinct(names: Sequence[str]) -> list[str]:
    """Two tables may each have a row of one name."""
    return [
        f"{name} ({names[:at].count(name) + 1})" if name in names[:at] else name
        for at, name in enumerate(names)
    ]
