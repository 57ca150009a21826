"""What follows the scores of a run or a sweep: the way to them in MLflow."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eegplat.tracking.invocation import command_line

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.stages.result import Result
    from eegplat.tracking.runs import StoredRun


def after_run(result: "Result") -> None:
    _print_ui_hint(result.store, result.link)
    _do_postponed()


def after_sweep(jobs: "pd.DataFrame", runs: Sequence["StoredRun"]) -> None:
    """`jobs` is what `eegplat.sweep` returned, and `runs` are those of its jobs that did not fail."""
    from eegplat.tracking.store import Store

    for folder, study in jobs[["store", "study"]].drop_duplicates().itertuples(index=False):
        store = Store(folder)
        _print_ui_hint(store.folder, store.link(store.study_id(study)))
    _do_postponed()


def _do_postponed() -> None:
    sys.stdout.flush()
    line = command_line()
    while line and line.postponed:
        line.postponed.pop(0)()


def _print_ui_hint(folder: Path, link: str) -> None:
    from eegplat.tracking.store import Store

    store = Store(folder)
    if store.is_served:
        print(f"In MLflow: {link}")
        return
    folder = store.folder.relative_to(Path.cwd()) if store.folder.is_relative_to(Path.cwd()) else store.folder
    flag = "" if store.folder == Store().folder else f" --store {shlex.quote(str(folder))}"
    print(f"In MLflow: start `eegplat ui{flag}`, then open {link}")
