"""Printing runs side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegplat.cli.output import print_rows, records, warn

if TYPE_CHECKING:
    from eegplat.reporting.comparison import Comparison
    from eegplat.tracking.runs import StoredRun


def print_sweep_runs(runs: Sequence["StoredRun"], recipes: str | Path | None = None) -> None:
    """The table that ends a sweep."""
    from eegplat.reporting.comparison import compare_runs

    comparison = compare_runs(runs)
    print_comparison(comparison)
    warn(comparison.warnings)


def print_comparison(comparison: "Comparison") -> None:
    from eegplat.reporting.verdict import HEADLINE

    def score(row: dict[str, Any]) -> str:
        return f"{row[HEADLINE]:.3f} [{row[HEADLINE + '_low']:.2f}, {row[HEADLINE + '_high']:.2f}]"

    header = ["Rank", "Run", "Method", "Balanced accuracy [95 %]", "AUC", "Window accuracy", "p vs best"]
    for cohort, runs in comparison.runs.groupby("cohort"):
        rows = [
            [
                r["rank"],
                r["run_id"][:8],
                r["method"],
                score(r),
                r["subject/roc_auc"],
                r["window/accuracy"],
                r["p_holm"],
            ]
            for r in records(runs)
        ]
        first = runs.iloc[0]
        levels = f"chance {first['subject/chance']:.2f}, majority {first['subject/majority']:.2f}"
        print_rows(header, rows, f"{cohort}: {runs['n_subjects'].max()} subjects, {levels}")
    cohorts = sorted(set(comparison.methods["cohort"]))
    if len(cohorts) > 1:
        cells = {(row["method"], row["cohort"]): score(row) for row in records(comparison.methods)}
        ranks = dict(zip(comparison.ranks["method"], comparison.ranks["mean_rank"], strict=True))
        methods = dict.fromkeys([*ranks, *comparison.methods["method"]])
        rows = [[method, *(cells.get((method, c)) for c in cohorts), ranks.get(method)] for method in methods]
        print_rows(["Method", *cohorts, "Mean rank"], rows, "Methods by cohort")
