"""Printing results."""

import json
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.reporting.comparison import Comparison


def print_rows(header: Sequence[str], rows: Iterable[Iterable[object]], title: str = "") -> None:
    """Cells are plain text, never markup. In a pipe or a log no cell is wrapped or cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 100_000)
    if title:
        console.print(Text(title, "bold"))
    console.print(table)
    console.print()


def print_table(table: "pd.DataFrame", form: str) -> None:
    from eegplat.reporting.export import as_csv

    if form == "csv":
        print(as_csv(table), end="")
    elif form == "json":
        print_json(records(table))
    else:
        print_rows(list(table.columns), (row.values() for row in records(table)))


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2))


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """With None for what is missing, since JSON has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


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


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_ui_hint(folder: Path, link: str) -> None:
    from eegplat.tracking.store import Store

    store = Store(folder)
    if store.is_served:
        print(f"In MLflow: {link}")
        return
    folder = store.folder.relative_to(Path.cwd()) if store.folder.is_relative_to(Path.cwd()) else store.folder
    flag = "" if store.folder == Store().folder else f" --store {shlex.quote(str(folder))}"
    print(f"In MLflow: start `eegplat ui{flag}`, then open {link}")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"
    return "-" if value is None else str(value)
