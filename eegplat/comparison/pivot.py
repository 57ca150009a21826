"""Runs arranged over the options in which they differ: one cell for each combination."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from math import isnan, nan
from statistics import fmean, pstdev, stdev
from typing import NamedTuple

from eegplat.comparison.run_table import run_table
from eegplat.configuration.naming import IMPLIED, distinct_names, setting_name
from eegplat.configuration.recipes import SINGLE
from eegplat.configuration.settings import LOGISTICS, as_typed
from eegplat.errors import UserError, listed, unknown
from eegplat.tracking.runs import StoredRun

#: The value of an option in a run whose plugins do not have it.
UNUSED = "unused"
#: They change no score, so runs that differ in these alone are the same experiment.
_IDLE = (*LOGISTICS, "method", "audit", "permutations", "learning_curve", "reliance")
_PIPELINE = (
    "experiment", "cohorts", "dataset", "test_dataset", "target", "preprocessing", "window", "features",
    "transform", "selector", "classifier", "regressor", "protocol",
)  # fmt: skip


def options_of_run(run: StoredRun) -> dict[str, str]:
    """Each option as one would type it: a list of one is that one."""
    values = {key: as_typed(value) for key, value in IMPLIED.items()} | dict(run.params)
    return {
        key: value[1:-1] if value[:1] + value[-1:] == "[]" and value[2:] and "," not in value else value
        for key, value in values.items()
    }


def differing(options: Sequence[dict[str, str]]) -> list[str]:
    """The keys that tell these runs apart, in the order of the pipeline; never `seed`, nor where data lie.

    What merely follows from another choice does not count: an option must differ between two runs that
    have the same recipe and the same plugin, and an option of the data set also the same named cohort.
    """
    seen: dict[tuple[str | None, ...], str] = {}
    keys = set()
    for values in options:
        for key, value in values.items():
            group, dot, _ = key.partition(".")
            recipe = None if key == "experiment" else values.get("experiment")
            plugin = values.get(group) if dot and group in SINGLE else None
            cohort = values.get("cohorts") if group == "dataset" else None
            if seen.setdefault((key, recipe, plugin, cohort), value) != value:
                keys.add(key)
    keys -= {*_IDLE, "seed", "dataset.path", "test_dataset.path"}
    keys -= {key for key in keys if key.startswith("cohorts.") and key.endswith(".path")}
    return sorted(keys, key=_place)


def _place(key: str) -> tuple[int, str]:
    group = key.partition(".")[0]
    return _PIPELINE.index(group) if group in _PIPELINE else len(_PIPELINE), key


#: In place of a metric: the features that the selectors keep when they are fitted on all subjects.
SELECTED = "selected"


@dataclass(frozen=True)
class TableRequest:
    """What a table shows.

    Attributes:
        by: The option of the rows, then that of the columns. Any further ones group the rows.
        metric: What each cell holds. By default, the runs' headline metrics.
        best: Options of which a cell shows only the value with the highest first metric.
    """

    by: Sequence[str]
    metric: Sequence[str] = ()
    best: Sequence[str] = ()


class Estimate(NamedTuple):
    """A mean, and its SD `over` seeds, folds or repeats. A single value has neither of the two."""

    mean: float
    sd: float = nan
    over: str = ""


@dataclass(frozen=True)
class Cell:
    """The newest run of each seed. `chosen` holds their values of the request's `best` options."""

    runs: Sequence[StoredRun]
    chosen: Mapping[str, str]

    def estimate(self, metric: str) -> Estimate:
        found = [each for run in self.runs if not isnan((each := _estimate(run, metric)).mean)]
        if len(found) < 2:
            return found[0] if found else Estimate(nan)
        means = [each.mean for each in found]
        return Estimate(fmean(means), stdev(means), "seeds")

    def selected(self) -> list[str]:
        """Those of the newest run. Features of one place go by their measures alone."""
        names = self.runs[0].json("folds.json")["final"]["selected"]
        parts = [name.split("/", 2) for name in names]
        if all(len(part) == 3 for part in parts) and len({part[1] for part in parts}) == 1:
            measures = [part[2] for part in parts]
            return measures if len(set(measures)) == len(measures) else names
        return names


class Row(NamedTuple):
    """The values of the pivot's `row_keys`. Leaky runs never share a row's cell with honest ones."""

    values: tuple[str, ...]
    leaky: bool


@dataclass(frozen=True)
class Pivot:
    """Cells by their row and their value of `column_key`, which is "" if there is no such key.

    Attributes:
        row_keys: The options that group the rows, and last the request's first option.
        cohorts: The titles of the cohorts that the runs are on.
    """

    row_keys: Sequence[str]
    column_key: str | None
    metrics: Sequence[str]
    best: Sequence[str]
    cells: Mapping[tuple[Row, str], Cell]
    columns: Sequence[str]
    cohorts: Sequence[str]

    @property
    def runs(self) -> list[StoredRun]:
        return [run for cell in self.cells.values() for run in cell.runs]


def pivot_runs(stored: Sequence[StoredRun], request: TableRequest) -> Pivot:
    """`stored` starts with the newest. No cell mixes runs that differ in more than their seed.

    So an option that differs and is not in the request groups the rows as well.
    """
    stored = list({run.run_id: run for run in stored}.values())
    headlines = list(dict.fromkeys(run.target_kind.headline for run in stored))
    request = replace(request, metric=request.metric or headlines)
    cohorts = list(run_table(stored)["cohort"])
    options = [options_of_run(run) for run in stored]
    varying = differing(options)
    _, methods = distinct_names([_without(run.tags["method"], request) for run in stored])
    for run, values, cohort, method in zip(stored, options, cohorts, methods, strict=True):
        values |= {"cohort": cohort, "method": method, "study": run.study}
    _check(request, stored, options, varying)
    owners = tuple(f"{key}." for key in request.best)
    best = [*request.best, *(key for key in varying if key.startswith(owners) and key not in request.by)]
    best = list(dict.fromkeys(best))
    first, column_key, further = request.by[0], next(iter(request.by[1:]), None), request.by[2:]
    unnamed = _unnamed(options, [*request.by, *best], varying)
    row_keys = [*unnamed, *further, first]

    found: dict[tuple[Row, str], dict[tuple[str, ...], dict[str, StoredRun]]] = {}
    for run, values in reversed(list(zip(stored, options, strict=True))):
        row, column = (
            Row(_at(values, row_keys), run.leaky),
            values.get(column_key, UNUSED) if column_key else "",
        )
        found.setdefault((row, column), {}).setdefault(_at(values, best), {})[values["seed"]] = run
    for rivals in found.values():
        if len({run.target for seeds in rivals.values() for run in seeds.values()}) > 1:
            raise UserError(
                f"--best {listed(request.best)} would rank runs with different targets, whose scores cannot "
                "be compared. Put target in the table with --by target, and choose another option for --best."
            )
    cells = {place: _best_cell(rivals, best, request.metric[0]) for place, rivals in found.items()}
    orders = [_in_order(row.values[index] for row, _ in cells) for index in range(len(row_keys))]
    places = sorted(cells, key=lambda place: [*map(list.index, orders, place[0].values), place[0].leaky])
    return Pivot(
        row_keys=row_keys,
        column_key=column_key,
        metrics=list(dict.fromkeys(request.metric)),
        best=best,
        cells={place: cells[place] for place in places},
        columns=_in_order(column for _, column in cells),
        cohorts=list(dict.fromkeys(reversed(cohorts))),
    )


def metrics_of(stored: Iterable[StoredRun]) -> set[str]:
    """Every name that a request of these runs may have as a metric."""
    return {SELECTED}.union(*(run.metrics for run in stored))


def as_numbers(values: Iterable[str]) -> list[float] | None:
    """The values, if all are numbers."""
    try:
        return [float(value) for value in values]
    except ValueError:
        return None


def _check(
    request: TableRequest,
    stored: Sequence[StoredRun],
    options: Sequence[dict[str, str]],
    varying: Sequence[str],
) -> None:
    named, known = [*request.by, *request.best], set().union(*options)
    differ = f"These runs differ in {listed(varying, 20)}." if varying else "These runs differ in no option."
    for key in named:
        if key not in known:
            near = sorted(name for name in known if name.endswith(f".{key}")) or get_close_matches(key, known)
            hint = f" Did you mean '{near[0]}'?" if near else ""
            raise UserError(f"No run has the option '{key}'.{hint} {differ}")
        if named.count(key) > 1:
            raise UserError(f"The table names {key} twice. Name each option once.")
    for metric in request.metric:
        if metric not in (logged := metrics_of(stored)):
            raise unknown("metric", metric, {n for n in logged if not n.endswith(("_low", "_high", "_std"))})
    if request.best and request.metric[0] == SELECTED:
        raise UserError(f"--best goes by the first metric, and {SELECTED} is no score. Name a score first.")


def _unnamed(options: Sequence[dict[str, str]], named: Sequence[str], varying: Sequence[str]) -> list[str]:
    """The further keys that the rows need, so that each cell is one method on one cohort."""

    def splits(keys: Sequence[str], key: str) -> bool:
        return len({_at(v, [*keys, key]) for v in options}) > len({_at(v, keys) for v in options})

    titled = not {"cohort", "method"}.isdisjoint(named)  # a title tells the options that it stands for
    extra = [key for key in varying if key not in named and (not titled or splits(named, key))]
    of_data = [
        key for key in (*named, *extra) if key.startswith(("dataset", "test_dataset", "cohort", "target"))
    ]
    return ["cohort", *extra] if splits(of_data, "cohort") else extra


def _without(method: str, request: TableRequest) -> str:
    """A method's name without the seed, and without the options that the table shows elsewhere."""
    names = "|".join(re.escape(setting_name(key)) for key in ("seed", *request.by, *request.best))
    return re.sub(rf" ({names})=\S*", "", method)


def _at(values: Mapping[str, str], keys: Iterable[str]) -> tuple[str, ...]:
    return tuple(values.get(key, UNUSED) for key in keys)


def _best_cell(
    rivals: Mapping[tuple[str, ...], Mapping[str, StoredRun]], best: Sequence[str], metric: str
) -> Cell:
    """Of equal scores, the one that ran first."""

    def score(cell: Cell) -> float:
        mean = cell.estimate(metric).mean
        return float("-inf") if isnan(mean) else round(mean, 12)

    cells = [
        Cell(list(reversed(list(seeds.values()))), dict(zip(best, values, strict=True)))
        for values, seeds in rivals.items()
    ]
    return max(cells, key=score) if cells[1:] else cells[0]


def _in_order(values: Iterable[str]) -> list[str]:
    """Numbers rise, and other values stand in the order in which they were run."""
    distinct = list(dict.fromkeys(values))
    used = [value for value in distinct if value != UNUSED]
    if as_numbers(used):
        used.sort(key=float)
    return used + [UNUSED] * (UNUSED in distinct)


def _estimate(run: StoredRun, metric: str) -> Estimate:
    """A metric with a value for each fold or repeat counts by its mean, and not by its last value."""
    unit = {"fold": "folds", "repeat": "repeats", "tuned": "folds"}.get(metric.partition("/")[0])
    if not unit or metric.endswith(("_mean", "_std", "_max")):
        return Estimate(run.metrics.get(metric, nan))
    if f"{metric}_mean" in run.metrics:
        mean, sd = run.metrics[f"{metric}_mean"], run.metrics[f"{metric}_std"]
    elif metric in run.metrics and (values := [v for v in run.history(metric).values() if not isnan(v)]):
        mean, sd = fmean(values), pstdev(values)
    else:
        return Estimate(nan)
    once = run.params.get("protocol.repeats", "1") == "1"
    single = once and (unit == "repeats" or run.params["protocol"].endswith(("holdout", "cross_cohort")))
    return Estimate(mean) if single else Estimate(mean, sd, unit)
