"""Run one experiment or, with -m, every combination of a sweep. With no arguments: a simulated cohort.

eegplat run dataset=folder dataset.path=recordings dataset.labels=labels.xlsx
eegplat run -m classifier=svm,knn,logistic features=spectrum,hjorth
"""

import argparse
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from eegplat.cli.arguments import add_overrides, overrides_of
from eegplat.cli.completion import FLAGS
from eegplat.cli.print_results import after_run, after_sweep, print_result, print_sweep_runs
from eegplat.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def declare(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="the same as experiment=NAME")
    mode, shown = parser.add_mutually_exclusive_group(), parser.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true", help="sweep over values parted by commas")
    mode.add_argument("-r", "--run", action="store_true", help="run one job, as is the default")
    shown.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config; run nothing")
    shown.add_argument("-i", "--info", nargs="?", const="all", choices=INFO, help="print what Hydra knows")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: fill in each ${...}")
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg: print this part alone")
    parser.add_argument(
        *FLAGS, action="store_true", help='tab completion: eval "$(eegplat -sc install=bash)"'
    )
    parser.add_argument("--experimental-rerun", help=argparse.SUPPRESS)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.configuration.composition import Composer
    from eegplat.configuration.overrides import from_python
    from eegplat.parallel.local import idle_tasks
    from eegplat.tracking.serialisation import import_store_libraries

    _check_flags(arguments)
    if arguments.config_name:
        arguments.overrides.insert(0, f"experiment={arguments.config_name.removesuffix('.yaml')}")
    composer = Composer(from_python(overrides_of(arguments), {}), arguments.multirun)
    if arguments.cfg or arguments.info:
        from eegplat.configuration.showing import config_text, info_text

        if arguments.cfg:
            print(config_text(composer, arguments.cfg, arguments.package, arguments.resolve), end="")
        else:
            print(info_text(composer, arguments.info), end="")
        return 0
    idle_tasks.append(import_store_libraries)
    if composer.multirun:
        return _print_sweep(eegplat.sweep(*overrides_of(arguments)), composer.spaces[0].hydra.folder)
    result = eegplat.run(*overrides_of(arguments))
    print_result(result)
    after_run(result)
    return 0


def more_help(words: list[str]) -> str:
    """Every option with its default, also those of the plugins that the command line names."""
    from eegplat.cli.plugins import described
    from eegplat.configuration.composition import Composer
    from eegplat.configuration.job_config import protocols, root_defaults
    from eegplat.configuration.recipes import recipe_files
    from eegplat.configuration.settings import as_typed, flat
    from eegplat.workflows.plugins import list_plugins

    parser = argparse.ArgumentParser(add_help=False)
    declare(parser)
    overrides, flags = overrides_of(parser.parse_known_intermixed_args(words)[0])
    config = (
        Composer([line for line in overrides if line.startswith(("plugins=", "recipes="))]).jobs()[0].config
    )
    own = {key: config[key] for key in root_defaults() if key in config}
    files = flags.get("plugins") or config["plugins"]
    sections = {
        "overrides": _wrapped(f"{key}={as_typed(value)}" for key, value in flat(own).items()),
        "experiment=": _wrapped(recipe_files(flags.get("recipes") or config["recipes"])),
        "protocol=": "\n".join(
            _wrapped([name, *(f"protocol.{key}={value}" for key, value in options.items() if key != "name")])
            for name, options in protocols().items()
        ),
    }
    text = "".join(f"\n{title}\n{body}\n" for title, body in sections.items())
    return text + "\n" + described(list_plugins(plugins=[files] if isinstance(files, str) else files))


def _wrapped(words: Iterable[str]) -> str:
    return textwrap.fill(
        "  ".join(words), 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.experimental_rerun:
        raise UserError("--experimental-rerun is not honoured. `eegplat rerun RUN` repeats a tracked run.")
    if not arguments.cfg and (arguments.resolve or arguments.package):
        raise UserError(f"--{'resolve' if arguments.resolve else 'package'} goes with --cfg. Add --cfg job.")
    if arguments.config_name and any(
        word.lstrip("+").startswith("experiment=") for word in arguments.overrides
    ):
        raise UserError("--config-name and experiment= both name a recipe. Leave one of them out.")


def _print_sweep(jobs: "pd.DataFrame", recipes: str | None) -> int:
    from eegplat.tracking.runs import runs_at_hand

    failed, done = jobs[jobs["status"] == "failed"], jobs[jobs["status"] != "failed"]
    done = done.drop_duplicates("run_id")  # a sweeper may propose a trial twice
    runs = runs_at_hand((job.store, job.run_id) for job in done.itertuples())
    if runs:
        print_sweep_runs(runs, recipes)
    for job in failed.itertuples():
        print(f"Failed: {job.overrides}\n  {job.error}", file=sys.stderr)
    counts = jobs["status"].value_counts()
    print(
        ", ".join(f"{counts.get(status, 0)} {status}" for status in ("finished", "skipped", "failed")) + "."
    )
    after_sweep(jobs, runs)
    return int(len(failed) > 0)
