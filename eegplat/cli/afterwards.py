"""What follows the scores of a run or a sweep: the way to them in MLflow."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from eegplat.tracking.invocation import command_line

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.stages.result import Result
    from eegplat.tracking.runs import StoredRun
    from eegplat.tracking.store import Store


def after_run(result: "Result") -> None:
    from eegplat.tracking.store import Store

    _print_link(Store(result.store), result.link)
    _do_postponed()


def after_sweep(jobs: "pd.DataFrame", runs: Sequence["StoredRun"]) -> None:
    """`jobs` is what `eegplat.sweep` returned, and `runs` are those of its jobs that did not fail."""
    from eegplat.tracking.store import Store, Unreachable

    for folder, names in jobs.groupby("store", sort=False)["study"]:
        store = Store(str(folder))
        with suppress(Unreachable):  # the jobs have said so, and where their results are
            _print_links(
                store, list(names.unique()), [run for run in runs if run.store.folder == store.folder]
            )
    _do_postponed()


def _print_links(store: "Store", names: Sequence[str], runs: Sequence["StoredRun"]) -> None:
    from eegplat.tracking import ports, views

    address, options = ports.address(store), views.telling_options(runs)
    studies = [study for study in store.all_studies() if study.name in names and not study.deleted]
    studies.sort(key=lambda study: names.index(study.name))
    for study in studies:
        _print_link(store, views.study_link(address, study.id, views.study_view(store, study, options)))
    if studies[1:]:
        link = views.comparison_link(store, address, studies, options)
        print(f"All {len(studies)} studies in one table: {link}")


def _print_link(store: "Store", link: str) -> None:
    from eegplat.tracking.ports import serving_port

    start = "" if store.is_served or serving_port(store) else f"start `{store.command('ui')}`, then open "
    print(f"In MLflow: {start}{link}")


def _do_postponed() -> None:
    sys.stdout.flush()
    line = command_line()
    while line and line.postponed:
        line.postponed.pop(0)()
