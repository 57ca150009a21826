"""A pivot as a table to read, and as frames for other programs."""

from collections.abc import Callable, Iterator, Sequence
from math import isnan
from typing import Any

import pandas as pd

from eegplat.errors import listed
from eegplat.reporting.differences import UNUSED
from eegplat.reporting.page import Table, number
from eegplat.reporting.pivot import SELECTED, Cell, Pivot, Row
from eegplat.reporting.ranking_tables import LEAKY

#: The column that holds each cell's values of the `best` options.
_BEST = "best"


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
