"""Which tables suit a set of runs: those that their recipe names, or one over what was swept."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegplat.comparison.pivot import (
    SELECTED,
    UNUSED,
    Pivot,
    TableRequest,
    as_numbers,
    differing,
    metrics_of,
    options_of_run,
    pivot_runs,
)
from eegplat.configuration.recipes import read_recipe, recipe_files
from eegplat.errors import UserError, redacted
from eegplat.messages.notices import notice
from eegplat.registry.options import validated
from eegplat.tracking.runs import StoredRun

MOST_COLUMNS = 12
#: Runs that fill less of their grid than this are a list, and no sweep.
LEAST_FILLED = 0.6


@dataclass(frozen=True)
class RecipeTable:
    """An item of a recipe's `tables`: the options of `eegplat compare`, or `statistics: true`."""

    by: tuple[str, ...] = ()
    metric: tuple[str, ...] = ()
    best: tuple[str, ...] = ()
    statistics: bool = False


@dataclass(frozen=True)
class Tables:
    """`statistics` are the runs whose group statistics are wanted."""

    pivots: Sequence[Pivot]
    statistics: Sequence[StoredRun]


def tables_for(stored: Sequence[StoredRun], recipes: str | Path | None, least_keys: int) -> Tables:
    """`stored` starts with the newest.

    Runs whose recipe names no table get one if they form a grid over `least_keys` options or more, or
    over several seeds.
    """
    by_recipe: dict[str, list[StoredRun]] = {}
    for run in stored:
        by_recipe.setdefault(run.params["experiment"], []).append(run)
    pivots, statistics, others = [], [], list[StoredRun]()
    for name, runs in reversed(by_recipe.items()):
        try:
            wanted = _recipe_tables(name, recipes)
            pivots += [_adapted(runs, table) for table in wanted if not table.statistics]
        except UserError as error:
            notice(
                redacted(f"The tables of the recipe {name} are left out. {error}"),
                code="recipe_tables_left_out",
                fields={"recipe": name},
            )
            wanted = []
        if any(table.statistics for table in wanted):
            statistics += _newest_of_each(runs)
        others += [] if wanted else runs
    plain = {run.run_id for run in others}
    return Tables(pivots + _grids([run for run in stored if run.run_id in plain], least_keys), statistics)


def _recipe_tables(name: str, recipes: str | Path | None) -> list[RecipeTable]:
    if name not in recipe_files(recipes):
        return []
    tables: Any = getattr(read_recipe(name, recipes), "tables", None) or []
    if not isinstance(tables, list | tuple) or not all(isinstance(table, Mapping) for table in tables):
        raise UserError("`tables` must be a list of mappings, as in `- {by: [classifier]}`.")
    return [validated(RecipeTable, table, "tables.") for table in tables]


def _adapted(runs: Sequence[StoredRun], table: RecipeTable) -> Pivot:
    """Without what the user took out of the recipe, such as the `k` of a classifier that she replaced."""
    options, logged = [options_of_run(run) for run in runs], metrics_of(runs)
    known, varying = {"cohort", "method", "study"}.union(*options), differing(options)
    request = TableRequest(
        by=[key for key in table.by if key in known] or ["method"],
        metric=[name for name in table.metric if name in logged] or table.metric,
        best=[key for key in table.best if key in varying],
    )
    if list(request.metric) == [SELECTED]:  # features are selected before the classifier is fitted
        runs = [run for run in runs if run.params["classifier"] == runs[0].params["classifier"]]
    return pivot_runs(runs, request)


def _newest_of_each(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """Of each cohort and set of features, the oldest set first."""
    before_folds = ("preprocessing", "window", "features")
    return list(
        {
            (
                run.tags["data_digest"],
                *sorted(i for i in run.params.items() if i[0].startswith(before_folds)),
            ): run
            for run in reversed(runs)
        }.values()
    )


def _grids(runs: Sequence[StoredRun], least_keys: int) -> list[Pivot]:
    """One table of all the runs or, if they form no grid, one for each sweep among them."""
    if whole := _grid(runs, least_keys):
        return whole
    sweeps: dict[str, list[StoredRun]] = {}
    for run in runs:
        sweeps.setdefault(run.tags.get("sweep", ""), []).append(run)
    parts = [part for sweep, part in reversed(sweeps.items()) if sweep and len(part) < len(runs)]
    return [pivot for part in parts for pivot in _grid(part, least_keys)]


def _grid(runs: Sequence[StoredRun], least_keys: int) -> list[Pivot]:
    options = [options_of_run(run) for run in runs]
    values = {key: {each.get(key, UNUSED) for each in options} for key in differing(options)}
    seeded = len({each["seed"] for each in options}) > 1
    if not seeded and len(values) < max(1, least_keys):
        return []
    # The option with the most values gives the rows; of equals, a number, which a line can be drawn over.
    first, *rest = sorted(values, key=lambda k: (-len(values[k]), not as_numbers(values[k]))) or ["method"]
    fitting = [key for key in rest if len(values[key]) <= MOST_COLUMNS and UNUSED not in values[key]]
    pivot = pivot_runs(runs, TableRequest([first, *fitting[:1]]))
    rows = {row.values for row, _ in pivot.cells}
    crossed = [key for key in pivot.row_keys if UNUSED not in values.get(key, {UNUSED})]
    room = max(len(rows), math.prod(len(values[key]) for key in crossed)) * len(pivot.columns)
    return [pivot] if len(pivot.cells) >= LEAST_FILLED * room else []
