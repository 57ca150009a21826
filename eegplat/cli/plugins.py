"""List the plugins at hand, write a new one, or check that plugins keep their contract.

eegplat plugins list [NAME]
eegplat plugins new NAME --kind KIND
eegplat plugins check [NAME] [OVERRIDE...]

`list` and `check` also take a kind as NAME. Without a NAME, `check` takes the plugins in the --plugin
files, or else all. Its status is 1 if a check fails.
"""

import argparse
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from eegplat.cli.arguments import add_format, add_plugin
from eegplat.cli.output import print_json, warn
from eegplat.errors import UserError, unknown


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["list", "new", "check"], default="list")
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument(
        "overrides", nargs="*", metavar="OVERRIDE", help="for check: an option, as in dataset.path=recordings"
    )
    parser.add_argument(
        "--kind",
        help="for new: dataset, format, preprocessing, features, recording_features, fitted_features, "
        "transform, selector, classifier, window_classifier or regressor",
    )
    add_format(parser, ("table", "json"))
    add_plugin(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.overrides and arguments.action != "check":
        raise UserError(f"`plugins {arguments.action}` takes one NAME: got also '{arguments.overrides[0]}'.")
    if arguments.kind and arguments.action != "new":
        raise UserError(
            f"--kind is for `plugins new`. Try: eegplat plugins {arguments.action} {arguments.kind}"
        )
    return {"list": _list, "new": _new, "check": _check}[arguments.action](arguments)


def described(plugins: Sequence[Mapping[str, Any]], text: str = "summary") -> str:
    from eegplat.configuration.settings import as_typed

    lines = []
    for kind, members in groupby(plugins, lambda plugin: plugin["kind"]):
        lines.append("Formats, chosen by each file's ending:" if kind == "format" else f"{kind}=")
        for plugin in members:
            options = "  ".join(f"{key}={as_typed(value)}" for key, value in plugin["options"].items())
            lines.append(f"  {plugin['name']}  ({kind}; {plugin['package']} {plugin['version']})")
            lines += textwrap.indent(plugin[text], " " * 6).splitlines()
            lines += textwrap.wrap(
                options,
                110,
                initial_indent=" " * 6,
                subsequent_indent=" " * 6,
                break_long_words=False,
                break_on_hyphens=False,
            )
        lines.append("")
    return "\n".join(lines)


def _list(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.registry.discovery import registry

    everything = eegplat.list_plugins(plugins=arguments.plugin)
    plugins = [plugin for plugin in everything if arguments.name in (None, plugin["name"], plugin["kind"])]
    if not plugins:
        raise unknown("plugin", arguments.name, {plugin["name"] for plugin in everything})
    if arguments.format == "json":
        print_json(plugins)
    else:
        print(described(plugins, "help" if arguments.name else "summary"))
    if clashes := registry(arguments.plugin).clashes():
        raise UserError("\n".join(clashes.values()))
    return 0


def _new(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.authoring.scaffold import choosing

    name, kind = arguments.name, arguments.kind
    if name is None or kind is None:
        raise UserError("Give a name and a kind, as in: eegplat plugins new line_length --kind features")
    folder = eegplat.new_plugin(name, kind)
    print(
        f"Wrote the package {folder}. The plugin is in {next(folder.glob('src/*/*.py'))}. Next:\n"
        f"  pip install --editable ./{folder}\n"
        f"  eegplat plugins check {name}\n"
        f"  eegplat run {choosing(kind, name)}"
    )
    return 0


def _check(arguments: argparse.Namespace) -> int:
    from eegplat.registry.discovery import registry
    from eegplat.workflows.plugins import plugin_verdicts

    name, overrides = arguments.name, arguments.overrides
    if name and "=" in name:
        name, overrides = None, [name, *overrides]
    verdicts = []
    for verdict in plugin_verdicts(name, overrides, plugins=arguments.plugin):
        verdicts.append(verdict)
        if arguments.format == "table":
            print(verdict, flush=True)
    unloaded = registry(arguments.plugin).failures
    warn(unloaded)
    counts = Counter(verdict.status for verdict in verdicts)
    if name is None:
        counts["failed"] += len(unloaded)
    if arguments.format == "json":
        print_json([{"status": verdict.status, **vars(verdict)} for verdict in verdicts])
    else:
        print(", ".join(f"{counts[status]} {status}" for status in ("passed", "skipped", "failed")) + ".")
    return int(counts["failed"] > 0)
