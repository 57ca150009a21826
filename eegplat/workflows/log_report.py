"""The option `report`: storing `report.html` and `figures/` with a run."""

import os
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from eegplat.configuration.settings import Config, RunOptions
from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.stages.products import Result
from eegplat.tracking.invocation import command_line, current_sweep
from eegplat.tracking.runs import StoredRun, find_run, runs_at_hand
from eegplat.tracking.store import Store

REPORT = "report.html"


def report_if_wanted(result: Result, options: RunOptions) -> Result:
    """For a run by itself. Returns the result that it was given."""
    if current_sweep() is None and _is_wanted(options.report):
        _after_scores(partial(_store_report, result.store, result.run_id, options.plugins))
    return result


def report_on_winners(jobs: Iterable[tuple[Config, str]]) -> None:
    """For a sweep's best honest run on each cohort. `jobs` are the config and run id of each finished job."""
    if wanted := [(config, run_id) for config, run_id in jobs if _is_wanted(config["report"])]:
        _after_scores(partial(_store_winners_reports, wanted))


def _is_wanted(option: bool | None) -> bool:
    if option is not None:
        return option
    return command_line() is not None and os.environ.get("EEGPLAT_REPORT", "").lower() not in ("false", "0")


def _after_scores(work: Callable[[], None]) -> None:
    if line := command_line():
        line.postponed.append(work)
    else:
        work()


def _store_winners_reports(jobs: Iterable[tuple[Config, str]]) -> None:
    cohorts: dict[tuple[Path, str], list[tuple[StoredRun, Config]]] = {}
    for config, run_id in jobs:
        for run in runs_at_hand([(config["store"], run_id)]):
            if not run.leaky:
                cohorts.setdefault((run.store.folder, run.tags["data_digest"]), []).append((run, config))
    for runs in cohorts.values():
        # Ties fall as in the sweep's table.
        best, config = min(runs, key=lambda item: (-item[0].score, item[0].tags["method"]))
        files = config["plugins"]
        _store_report(best.store.folder, best.run_id, [files] if isinstance(files, str) else files)


def _store_report(store: Path, run_id: str, plugins: Iterable[str | Path]) -> None:
    """A report that cannot be made does not cost the run anything."""
    from eegplat.workflows.report import report

    try:
        with tempfile.TemporaryDirectory() as folder:
            report(run_id, output=Path(folder, REPORT), store=store, plugins=plugins)
            find_run(Store(store), run_id).attach(Path(folder), "")
    except Exception as error:
        cause = error if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        notice(
            f"The run {run_id[:8]} is stored without its report ({cause}). `eegplat report` tries again",
            code="no_report",
            fields={"run": run_id[:8]},
        )
