"""Hydra's `-sc`: installing tab completion in a shell, and answering that shell."""

import argparse
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise

from eegplat.errors import UserError

FLAGS = ("-sc", "--shell-completion")
#: Flags that bear on what can be completed, and the overrides that they stand for.
_AS_OVERRIDES = {"recipes": "recipes", "config_name": "experiment"}


def shell_completion(words: Sequence[str], commands: Mapping[str, str]) -> int:
    asked = [word for word in words if re.fullmatch(r"(install|uninstall|query)=\w+", word)]
    if len(asked) != 1:
        raise UserError(
            '-sc takes install=SHELL or uninstall=SHELL, as in: eval "$(eegplat -sc install=bash)"'
        )
    action, _, shell = asked[0].partition("=")
    if action == "query":
        line = os.environ.get("COMP_LINE", "")
        point = os.environ.get("COMP_POINT", "")
        found = _matches(line[: int(point)] if point.isdigit() else line, commands)
        print(("\n" if shell == "fish" else " ").join(found))
    else:
        from eegplat.configuration.completion import print_script

        print_script(action, shell)
    return 0


def _matches(line: str, commands: Mapping[str, str]) -> list[str]:
    """`line` ends at the cursor."""
    start, _, word = line.rpartition(" ")
    try:
        words = shlex.split(start)[1:]
    except ValueError:  # the cursor is inside quotes
        return []
    if not words or words[0] not in commands:
        return [name for name in commands if name.startswith(word) and not words]
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"eegplat.cli.{words[0]}").declare(parser)
    flags = {flag: action for action in parser._actions for flag in action.option_strings}
    if word.startswith("-"):
        return sorted(flag for flag in [*flags, "--help"] if flag.startswith(word))
    if words[-1] in flags and flags[words[-1]].nargs != 0:  # with no match, the shell offers files
        return [choice for choice in flags[words[-1]].choices or () if choice.startswith(word)]
    if "--recipes" not in flags:
        return []
    from eegplat.configuration.completion import completions
    from eegplat.configuration.overrides import from_python

    given = [(flags[flag].dest, value) for flag, value in pairwise(words) if flag in flags]
    options: dict[str, object] = {
        _AS_OVERRIDES[dest]: value for dest, value in given if dest in _AS_OVERRIDES
    }
    if files := [value for dest, value in given if dest == "plugin"]:
        options["plugins"] = files
    with suppress(UserError):
        return completions([*from_python([], options), *(w for w in words if "=" in w and w[0] != "-")], word)
    return []
