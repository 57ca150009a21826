"""A comparison's ranking, pivot and group statistics, as tables to read and as data frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isnan
from typing import Any

import pandas as pd

from eegplat.comparison.pivot import SELECTED, UNUSED, Cell, Pivot, Row
from eegplat.comparison.ranking import Comparison
from eegplat.comparison.run_table import LEAKY
from eegplat.configuration.naming import distinct_names
from eegplat.errors import UserError, listed
from eegplat.evaluation.targets import TARGETS
from eegplat.output.tables import Table, number, p_value
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import StoredRun

#: The column that holds each cell's values of the `best` options.
_BEST = "best"


def short_names(methods: Iterable[str]) -> tuple[str, dict[str, str]]:
    """What the methods of a comparison share, and each one's name without it. A leak stays marked."""
    full = list(dict.fromkeys(methods))
    shared, short = distinct_names([name.removesuffix(LEAKY) for name in full])
    return shared, {name: own + LEAKY * name.endswith(LEAKY) for name, own in zip(full, short, strict=True)}


def run_names(runs: pd.DataFrame) -> tuple[str, dict[str, str]]:
    """What these runs' methods share, and each run's short name by its id. A renamed run keeps its name."""
    shared, short = short_names(runs["method"])
    return shared, {
        run.run_id: run.name.removesuffix(LEAKY) + LEAKY * run.leaky if run.renamed else short[run.method]
        for run in runs.itertuples()
    }


def ranked_tables(comparison: Comparison, most: int | None = None) -> Iterator[Table]:
    """One for each cohort. With `most`, a longer one keeps only that many of its ranked runs."""
    for cohort, runs in comparison.runs.groupby("cohort"):
        kept = runs[~runs["leaky"]].head(most) if most and len(runs) > most else runs
        if kept.empty:
            continue
        shared, names = run_names(runs)
        target = TARGETS[runs["headline"].iloc[0]]
        beside = {name: title for name, title in target.compared.items() if title}
        header = ["Rank", "Run", "Method", f"{target.title()} [95 %]", *beside.values(), "p vs best"]
        rows = [
            [
                run["rank"],
                run["run_id"][:8],
                names[run["run_id"]],
                _with_interval(run),
                *run[[*beside, "p_holm"]],
            ]
            for _, run in kept.astype(object).where(kept.notna(), None).iterrows()
        ]
        caption = f"{cohort}: {runs['n_subjects'].max()} subjects, {target.baseline_text(runs.iloc[0])}"
        caption += f". The best {len(kept)} of {len(runs)} runs" * (len(kept) < len(runs))
        yield Table(caption + f". All runs share: {shared}" * bool(shared), header, rows, texts=3)


def methods_table(comparison: Comparison) -> Iterator[Table]:
    """Methods by cohort, for each headline metric that several cohorts have."""
    ranks = dict(zip(comparison.ranks["method"], comparison.ranks["mean_rank"], strict=True))
    for headline, methods in comparison.methods.groupby("headline"):
        if len(cohorts := sorted(set(methods["cohort"]))) < 2:
            continue
        cells = {(row["method"], row["cohort"]): _with_interval(row) for _, row in methods.iterrows()}
        own = set(methods["method"])
        shared, names = short_names([*(method for method in ranks if method in own), *methods["method"]])
        rows = [
            [name, *(cells.get((method, cohort)) for cohort in cohorts), ranks.get(method)]
            for method, name in names.items()
        ]
        caption = f"Methods by cohort: {TARGETS[str(headline)].title()}"
        yield Table(
            caption + f". All runs share: {shared}" * bool(shared), ["Method", *cohorts, "Mean rank"], rows
        )


def _with_interval(row: pd.Series) -> str:
    return f"{row['score']:.3f} [{row['score_low']:.2f}, {row['score_high']:.2f}]"


def statistics_frame(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """Every row of each run's group_statistics.csv, after its `run_id` and `cohort`."""
    return pd.concat(
        [
            pd.DataFrame(
                {"run_id": run.run_id, "cohort": run.tags["cohort"], **_statistics(RunArtifacts(run))}
            )
            for run in runs
        ],
        ignore_index=True,
    )


def statistics_table(run: StoredRun) -> Table:
    """Each feature's mean and SD in both groups, with the t-test, in the order of the columns."""
    artifacts = RunArtifacts(run)
    table = _statistics(artifacts)
    first, *others = artifacts.contrasted
    groups = ["the class", "the rest"] if others else [first, *(set(artifacts.classes) - {first})]
    tests = " or ".join(["Welch's t", "the paired t"][paired] for paired in sorted(set(table["paired"])))
    rows = [
        [
            row["feature"],
            *[row["group"]] * bool(others),
            *(_mean_and_sd(row[f"mean_{side}"], row.get(f"sd_{side}")) for side in ("group", "rest")),
            number(row["t"], ".2f"),
            p_value(row["t_p"]),
            p_value(row["t_q"]),
            p_value(min(row["normality_p_group"], row["normality_p_rest"])),
        ]
        for row in table.to_dict("records")
    ]
    caption = (
        f"Group statistics on {run.tags['cohort']}: mean{' ± SD' * ('sd_group' in table)} over subjects, and "
        f"{tests}. q is the false discovery rate, and normality the smaller Anderson-Darling p."
    )
    caption += " Simulated data say nothing about real people." * artifacts.simulated
    header = ["Feature", *["Class"] * bool(others), *groups, "t", "p", "q", "Normality"]
    return Table(caption, header, rows, texts=1 + bool(others))


def _statistics(artifacts: RunArtifacts) -> pd.DataFrame:
    if not artifacts.has_features:
        raise UserError(
            f"The run {artifacts.run.run_id[:8]} learns from windows of signal, so it has no group "
            "statistics."
        )
    return artifacts.statistics


def _mean_and_sd(mean: float, sd: float | None) -> str:
    form = ",.0f" if 99.5 <= abs(mean) < 1e7 else "#.3g"
    return number(mean, form) + ("" if sd is None else f" ± {number(sd, form)}")


def reading_table(pivot: Pivot) -> Table:
    """Each score as text, with its SD where it has one."""
    header, rows = _wide(pivot, _as_text, LEAKY)
    words = pivot.metrics == [SELECTED]
    return Table(caption(pivot), header, rows, texts=len(header) if words else len(pivot.row_keys))


def wide_frame(pivot: Pivot) -> pd.DataFrame:
    """The same rows and columns, with each mean as a number.

    Programs look keys and values up by name, so a leak is marked only where two rows would read the same.
    """
    clash = any((Row(row.values, not row.leaky), column) in pivot.cells for row, column in pivot.cells)
    header, rows = _wide(pivot, _as_value, LEAKY * clash)
    frame = pd.DataFrame(rows, columns=header)
    for index in range(len(pivot.row_keys)):
        frame.isetitem(index, _typed(frame.iloc[:, index]))
    return frame


def long_frame(pivot: Pivot) -> pd.DataFrame:
    """One row for each cell and score: its options, metric, mean, sd, sd_over, n_runs, leaky and run_ids."""
    return pd.DataFrame(
        dict(zip(pivot.row_keys, row.values, strict=True))
        | ({pivot.column_key: column} if pivot.column_key else {})
        | dict(cell.chosen)
        | {"metric": metric}
        | dict(zip(("mean", "sd", "sd_over"), cell.estimate(metric), strict=True))
        | {"n_runs": len(cell.runs), "leaky": row.leaky, "run_ids": " ".join(run.run_id for run in cell.runs)}
        for (row, column), cell in pivot.cells.items()
        for metric in pivot.metrics
        if metric != SELECTED
    )


def caption(pivot: Pivot, spread: str = "± is") -> str:
    keys = [pivot.row_keys[-1], *filter(None, [pivot.column_key])]
    what = "Scores" if pivot.metrics[1:] else pivot.metrics[0]
    what = "The features selected on all subjects" if what == SELECTED else what
    return " ".join(
        [f"{what} by {' and '.join(keys)}, on {listed(pivot.cohorts, 3)}.", *_notes(pivot, spread)]
    )


def spreads(pivot: Pivot) -> list[str]:
    """What the SDs are over."""
    units = {cell.estimate(metric).over for cell in pivot.cells.values() for metric in pivot.metrics}
    return sorted(units - {""})


def _notes(pivot: Pivot, spread: str) -> Iterator[str]:
    if units := spreads(pivot):
        sizes = sorted({len(cell.runs) for cell in pivot.cells.values()})
        seeds = f"{sizes[0]} to {sizes[-1]} seeds" if sizes[1:] else f"{sizes[0]} seeds"
        yield f"{spread} the SD over {' or '.join(units).replace('seeds', seeds)}."
    if pivot.best:
        yield (
            f"Each cell has the {listed(pivot.best)} with the highest {pivot.metrics[0]}: "
            "a choice made on the test data, so the scores are optimistic."
        )
    if any(run.leaky for run in pivot.runs):
        yield "Leaky scores have a subject on both sides of a split, and do not hold for new people."
    if any(run.tags["simulated"] == "true" for run in pivot.runs):
        yield "Simulated data say nothing about real people."


def _wide(
    pivot: Pivot, content: Callable[[Cell, str], object], leak: str
) -> tuple[list[str], list[list[object]]]:
    """The mark of a leak goes where it is shortest: in the corner, on whole columns, or else on rows."""
    kinds = {name: {row.leaky for row, column in pivot.cells if column == name} for name in pivot.columns}
    all_leaky = all(kind == {True} for kind in kinds.values())
    by_row = any(len(kind) > 1 for kind in kinds.values())
    fields = [*pivot.metrics, *[_BEST] * bool(pivot.best)]
    header = [*pivot.row_keys[:-1], pivot.row_keys[-1] + leak * all_leaky]
    for column in pivot.columns:
        mark = leak * (kinds[column] == {True} and not all_leaky and not by_row)
        header += [
            f"{column} {field}".strip() + mark if fields[1:] or not column else column + mark
            for field in fields
        ]
    lines: dict[Row, dict[str, Cell]] = {}
    for (row, column), cell in pivot.cells.items():
        lines.setdefault(Row(row.values, row.leaky and by_row and bool(leak)), {})[column] = cell
    rows = [
        [
            *row.values[:-1],
            row.values[-1] + leak * row.leaky,
            *(content(cells[c], field) if c in cells else None for c in pivot.columns for field in fields),
        ]
        for row, cells in lines.items()
    ]
    return header, rows


def _as_value(cell: Cell, field: str) -> object:
    if field == _BEST:
        chosen = [(key.rpartition(".")[2], value) for key, value in cell.chosen.items() if value != UNUSED]
        return " ".join(f"{key}={value}" for key, value in chosen)
    return ", ".join(cell.selected()) if field == SELECTED else cell.estimate(field).mean


def _as_text(cell: Cell, field: str) -> object:
    if field in (_BEST, SELECTED):
        return _as_value(cell, field)
    mean, sd, _ = cell.estimate(field)
    form = ".5g" if field.rpartition("/")[2].startswith("n_") else ".3f"
    return number(mean, form) + ("" if isnan(sd) else f" ± {number(sd, form.replace('5g', '2g'))}")


def _typed(labels: pd.Series) -> Sequence[Any] | pd.Series:
    """Numbers as numbers, unless that would change how one is written, as in `007`."""
    for kind in (int, float):
        try:
            values = [kind(label) for label in labels]
        except ValueError:
            continue
        if list(map(str, values)) == list(labels):
            return values
    return labels
