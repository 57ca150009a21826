"""List the plugins at hand.

eegplat plugins list [NAME]
"""

import argparse
import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from eegplat.cli.arguments import add_format, add_plugin
from eegplat.cli.output import print_json
from eegplat.errors import UserError, unknown


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["list"], default="list")
    parser.add_argument("name", nargs="?", metavar="NAME")
    add_format(parser, ("table", "json"))
    add_plugin(parser)


def execute(arguments: argparse.Namespace) -> int:
    return _list(arguments)


def described(plugins: Sequence[Mapping[str, Any]], text: str = "summary") -> str:
    from eegplat.configuration.settings import as_typed

    lines = []
    for kind, members in groupby(plugins, lambda plugin: plugin["kind"]):
        lines.append(f"{kind}=")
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
