"""Run one experiment or, with -m, every combination of a sweep. With no arguments: a simulated cohort.

eegplat run dataset=folder dataset.path=recordings dataset.labels=labels.xlsx
eegplat run -m classifier=svm,knn,logistic features=spectrum,hjorth
"""

import argparse
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from eegplat.cli.afterwards import after_run, after_sweep
from eegplat.cli.arguments import add_overrides, overrides_of
from eegplat.cli.comparison import print_sweep_runs
from eegplat.cli.scores import print_result

if TYPE_CHECKING:
    import pandas as pd


def declare(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values parted by commas")
    parser.add_argument("--cfg", choices=["job"], help="print the config, and run nothing")


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.configuration.composition import Composer
    from eegplat.configuration.overrides import from_python

    if arguments.cfg:
        _print_configs(arguments)
        return 0
    composer = Composer(from_python(overrides_of(arguments), {}), arguments.multirun)
    if composer.multirun:
        return _print_sweep(eegplat.sweep(*overrides_of(arguments)), composer.spaces[0].hydra.folder)
    result = eegplat.run(*overrides_of(arguments))
    print_result(result)
    after_run(result)
    return 0


def more_help(words: list[str]) -> str:
    """Every option with its default, also those of the plugins that the command line names."""
    from eegplat.cli.plugins import described
    from eegplat.configuration.choices import protocols, root_defaults
    from eegplat.configuration.composition import Composer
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


def _print_configs(arguments: argparse.Namespace) -> None:
    import yaml

    from eegplat.configuration.composition import Composer
    from eegplat.configuration.overrides import from_python

    jobs = Composer(from_python(overrides_of(arguments), {}), arguments.multirun).jobs()
    print(
        yaml.safe_dump_all(
            [dict(job.settings().config) for job in jobs], sort_keys=False, allow_unicode=True
        ),
        end="",
    )


def _print_sweep(jobs: "pd.DataFrame", recipes: str | None) -> int:
    from eegplat.tracking.runs import find_run
    from eegplat.tracking.store import Store

    failed, done = jobs[jobs["status"] == "failed"], jobs[jobs["status"] != "failed"]
    done = done.drop_duplicates("run_id")  # a sweeper may propose a trial twice
    stores = {folder: Store(folder) for folder in set(jobs["store"])}
    runs = [find_run(stores[job.store], job.run_id) for job in done.itertuples()]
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
