"""Runs side by side."""

from collections.abc import Sequence
from pathlib import Path

from eegplat.argument_types import checks_types
from eegplat.comparison.pivot import TableRequest, pivot_runs
from eegplat.comparison.ranking import compare_runs
from eegplat.comparison.result import TabulatedComparison
from eegplat.errors import UserError
from eegplat.tracking.runs import find_run, finished_runs
from eegplat.tracking.store import Store


@checks_types
def compare(
    *runs: str,
    study: str | Sequence[str] = (),
    store: str | Path | None = None,
    by: str | Sequence[str] = (),
    metric: str | Sequence[str] = (),
    best: str | Sequence[str] = (),
) -> TabulatedComparison:
    """Compare the FINISHED runs of some studies, or of all.

    Args:
        *runs: Only these, each by its id, the start of its id, or its name. They must have the same people
        and outcomes.
        study: Only the runs of this study, or of these.
        store: The store's folder, if it is not the default.
        by: The option of a table's rows, and that of its columns. Also `method`, `cohort` or `study`.
            Runs that differ only in `seed` share a cell.
        metric: What the cells hold: any logged metric, or `selected` for the selected features.
            By default, the headline metric.
        best: Options of which each cell shows only the value with the highest first metric.

    Returns:
        The ranking with its tests (`runs`, `methods`, `winners`, `pairs`, `ranks`), each method over its
        cohorts (`pooled`, `pooled_pairs`), and the `table`.

    Example:
        >>> found = eegplat.compare(study="demo", by=["classifier", "features"], metric="subject/roc_auc")
        >>> found.table
        >>> print(found.to_latex())
    """
    opened, studies = Store(store), _names(study)
    if runs and studies:
        raise UserError("Name either runs or studies, not both.")
    found = [find_run(opened, run) for run in runs] or finished_runs(opened, studies)
    if not found:
        raise UserError(f"There is no FINISHED run to compare in {opened.folder}. Start with `eegplat run`.")
    comparison = compare_runs(found, vouched=bool(runs))
    if runs and len(first := comparison.runs.drop_duplicates("cohort")["name"].tolist()) > 1:
        raise UserError(
            f"'{first[0]}' and '{first[1]}' are on different data, with other people or outcomes, so they "
            "cannot be paired. `eegplat compare --study` shows each cohort apart."
        )
    request = TableRequest(by=_names(by) or ["method"], metric=_names(metric), best=_names(best))
    pivot = pivot_runs(found, request) if by or metric or best else None
    return TabulatedComparison(**vars(comparison), pivot=pivot)


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)
