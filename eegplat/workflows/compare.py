"""Runs side by side."""

from collections.abc import Sequence
from pathlib import Path

from eegplat.errors import UserError
from eegplat.reporting.comparison import Comparison, compare_runs
from eegplat.tracking.runs import find_run, finished_runs
from eegplat.tracking.store import Store


def compare(*runs: str, study: str | Sequence[str] = (), store: str | Path | None = None) -> Comparison:
    """Compare the FINISHED runs of some studies, or of all. Named runs must be on the same data."""
    opened, studies = Store(store), [study] if isinstance(study, str) else list(study)
    if runs and studies:
        raise UserError("Name either runs or studies, not both.")
    found = [find_run(opened, run) for run in runs] or finished_runs(opened, studies)
    if not found:
        raise UserError(f"There is no FINISHED run to compare in {opened.folder}. Start with `eegplat run`.")
    if runs and (others := [run for run in found if run.tags["data_digest"] != found[0].tags["data_digest"]]):
        raise UserError(
            f"'{found[0].name}' and '{others[0].name}' are on different data, so they cannot be paired. "
            "`eegplat compare --study` shows each cohort apart."
        )
    return compare_runs(found)
