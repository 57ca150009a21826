"""The arguments that several commands take."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from eegplat.errors import UserError

RUN_HELP = "a run's id, the start of its id, its name, or `latest`"


def add_store(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--store", metavar="DIR", help="the store (default: EEGPLAT_STORE, or ./eegplat-store)"
    )


def add_plugin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plugin", metavar="FILE", action="append", default=[], help="a local plugin file")


def add_format(parser: argparse.ArgumentParser, formats: Sequence[str] = ("table", "csv", "json")) -> None:
    parser.add_argument("--format", choices=formats, default="table")


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides", nargs="*", metavar="OVERRIDE", help="key=value; see `eegplat run --help`"
    )
    add_store(parser)
    add_plugin(parser)
    parser.add_argument(
        "--recipes",
        "--config-dir",
        "-cd",
        "--config-path",
        "-cp",
        metavar="DIR",
        help="a folder of your own recipes",
    )


def overrides_of(arguments: argparse.Namespace) -> tuple[list[str], Mapping[str, Any]]:
    """The typed overrides, and those that flags stand for."""
    flags = {"store": arguments.store, "plugins": arguments.plugin, "recipes": arguments.recipes}
    return arguments.overrides, {key: value for key, value in flags.items() if value}


def take_store(arguments: argparse.Namespace, words: list[str]) -> None:
    """Move a `store=DIR` from among positional words to `--store`, so that both forms work everywhere."""
    for word in [word for word in words if word.startswith("store=")]:
        arguments.store = word.removeprefix("store=")
        words.remove(word)


def pairs_of(words: Sequence[str], example: str) -> dict[str, str]:
    if wrong := [word for word in words if "=" not in word]:
        raise UserError(f"'{wrong[0]}' must be NAME=VALUE, as in {example}.")
    return dict(word.split("=", 1) for word in words)
