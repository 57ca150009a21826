"""The ranking of a comparison, as tables to read."""

from collections.abc import Iterable, Iterator

import pandas as pd

from eegplat.configuration.naming import distinct_names
from eegplat.reporting.comparison import Comparison
from eegplat.reporting.page import Table
from eegplat.reporting.verdict import HEADLINE

LEAKY = " (leaky)"


def short_names(methods: Iterable[str]) -> tuple[str, dict[str, str]]:
    """What the methods of a comparison share, and each one's name without it. A leak stays marked."""
    full = list(dict.fromkeys(methods))
    shared, short = distinct_names([name.removesuffix(LEAKY) for name in full])
    return shared, {name: own + LEAKY * name.endswith(LEAKY) for name, own in zip(full, short, strict=True)}


def ranked_tables(comparison: Comparison, most: int | None = None) -> Iterator[Table]:
    """One for each cohort. With `most`, a longer one keeps only that many of its ranked runs."""
    header = ["Rank", "Run", "Method", "Balanced accuracy [95 %]", "AUC", "Window accuracy", "p vs best"]
    for cohort, runs in comparison.runs.groupby("cohort"):
        kept = runs[~runs["leaky"]].head(most) if most and len(runs) > most else runs
        if kept.empty:
            continue
        shared, names = short_names(runs["method"])
        rows = [
            [
                run["rank"],
                run["run_id"][:8],
                names[run["method"]],
                _with_interval(run),
                *run[["subject/roc_auc", "window/accuracy", "p_holm"]],
            ]
            for _, run in kept.astype(object).where(kept.notna(), None).iterrows()
        ]
        first = runs.iloc[0]
        caption = f"{cohort}: {runs['n_subjects'].max()} subjects, chance {first['subject/chance']:.2f}, "
        caption += f"majority {first['subject/majority']:.2f}"
        caption += f". The best {len(kept)} of {len(runs)} runs" * (len(kept) < len(runs))
        yield Table(caption + f". All runs share: {shared}" * bool(shared), header, rows, texts=3)


def methods_table(comparison: Comparison) -> Iterator[Table]:
    """Methods by cohort, if there are several cohorts."""
    cohorts = sorted(set(comparison.methods["cohort"]))
    if len(cohorts) < 2:
        return
    cells = {(row["method"], row["cohort"]): _with_interval(row) for _, row in comparison.methods.iterrows()}
    ranks = dict(zip(comparison.ranks["method"], comparison.ranks["mean_rank"], strict=True))
    shared, names = short_names([*ranks, *comparison.methods["method"]])
    rows = [
        [name, *(cells.get((method, cohort)) for cohort in cohorts), ranks.get(method)]
        for method, name in names.items()
    ]
    yield Table(
        "Methods by cohort" + f". All runs share: {shared}" * bool(shared),
        ["Method", *cohorts, "Mean rank"],
        rows,
    )


def _with_interval(row: pd.Series) -> str:
    return f"{row[HEADLINE]:.3f} [{row[HEADLINE + '_low']:.2f}, {row[HEADLINE + '_high']:.2f}]"
