"""Figures that set a study's runs side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from eegplat.comparison.ranking import Comparison
from eegplat.comparison.run_table import LEAKY, SCORE
from eegplat.comparison.tables import run_names, short_names
from eegplat.evaluation.targets import Target
from eegplat.output.tables import number
from eegplat.reporting.figures.drawing import (
    BLUE,
    PAGE_WIDTH,
    RED,
    REFERENCE,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Picture

#: So that a figure fits an A4 page. Further cohorts go into further heat maps.
MOST_RUNS, MOST_LEAKY, MOST_METHODS, MOST_COHORTS = 20, 5, 20, 5
#: The rows of one figure take at most this many inches.
TALLEST = 8.0
#: A score that has no lower bound is drawn down to this far below chance.
DEEPEST = 1.0


def ranked_runs(name: str, runs: pd.DataFrame, target: Target) -> Picture:
    """The runs of one cohort, in the order of `Comparison.runs`."""
    shared, short = run_names(runs)
    shown = pd.concat([runs[~runs["leaky"]].head(MOST_RUNS), runs[runs["leaky"]].head(MOST_LEAKY)])
    pitch = row_pitch([_marked(short[run_id], False, 44) for run_id in shown["run_id"]])
    honest = int(TALLEST // pitch) - int(shown["leaky"].sum())
    shown = shown[shown["leaky"] | (np.arange(len(shown)) < honest)]
    names = [
        _marked(short[run["run_id"]], run["leaky"], 44) + " \N{DAGGER}" * (run["audit/alarms"] > 0)
        for _, run in shown.iterrows()
    ]
    figure, ax = panels(7.0, 0.7 + 0.14 * (1 + len(runs["cohort"].iloc[0]) // 40) + pitch * len(shown))
    name_rows(ax, names)
    score_axis(ax, target, shown[SCORE[1]].min())
    for row, (estimate, leaky) in enumerate(zip(shown[SCORE].to_numpy(), shown["leaky"], strict=True)):
        ink, (score, low, high) = RED if leaky else BLUE, np.maximum(estimate, ax.get_xlim()[0])
        ax.plot([low, high], [row, row], color=ink, linestyle=":" if leaky else "-", clip_on=False)
        ax.plot(score, row, "o", color=ink, markerfacecolor="white" if leaky else ink, clip_on=False)
        write_beside(ax, row, with_interval(*estimate), color=RED if leaky else "black")
        ax.get_yticklabels()[row].set_color(RED if leaky else "black")
    cohort = runs["cohort"].iloc[0]
    ax.set_title(wrapped(cohort, 40, 3), loc="left", weight="bold")
    caption = f"Runs on {cohort}, with 95 % intervals over subjects. The dashed line is chance."
    caption += f" All runs share: {shared}." * bool(shared)
    caption += f" These are {len(shown)} of {len(runs)} runs." * (len(shown) < len(runs))
    caption += " Red, hollow runs are leaky." * bool(shown["leaky"].any())
    caption += " \N{DAGGER} The audit raised an alarm." * bool((shown["audit/alarms"] > 0).any())
    return picture(name, caption, figure, stamp(runs))


def heat_maps(comparison: Comparison, targets: Mapping[str, Target]) -> Iterator[Picture]:
    """Methods by cohort, with each headline metric on a scale of its own. `targets` has each cohort's."""
    count = 0
    for _, cells in comparison.methods.groupby("headline"):
        overall = cells.groupby(["leaky", "method"], as_index=False)["score"].agg(["size", "mean"])
        overall = overall.sort_values(
            ["leaky", "size", "mean"], ascending=[True, False, False], kind="stable"
        )
        ranked = comparison.ranks["method"][comparison.ranks["method"].isin(cells["method"])]
        methods, cohorts = list(dict.fromkeys([*ranked, *overall["method"]])), sorted(set(cells["cohort"]))
        target = min((targets[cohort] for cohort in cohorts), key=lambda own: own.chance)
        for part in np.array_split(np.array(cohorts, object), -(-len(cohorts) // MOST_COHORTS)):
            count += 1
            name = "methods_by_cohort" + f"_{count}" * (count > 1)
            runs = comparison.runs[comparison.runs["cohort"].isin(part)]
            yield picture(name, *_heat_map(cells, methods, list(part), target), stamp(runs))


def score_axis(ax: Axes, target: Target, lowest: float) -> None:
    """Lay the headline score along x, from below `lowest` to its bound, with a line at chance."""
    least = max(target.bounds[0], target.chance - DEEPEST, min(target.chance, lowest) - 0.05)
    ax.axvline(target.chance, **REFERENCE)
    ax.set(xlim=(least, target.bounds[1]), xlabel=target.title())


def row_pitch(names: Sequence[str]) -> float:
    """The height in inches of a row that holds any of these names."""
    return 0.22 + 0.125 * max(name.count("\n") for name in names)


def write_beside(ax: Axes, row: float, words: str, **style: Any) -> None:
    """Write to the right of the axes, in line with a row."""
    place = ax.get_yaxis_transform()
    ax.annotate(words, (1, row), (10, 0), place, "offset points", size=7.5, va="center", **style)


def with_interval(score: float, low: float, high: float) -> str:
    return f"{number(score, '.2f')} {_interval(low, high)}"


def _interval(low: float, high: float) -> str:
    return f"[{number(low, '.2f' if low > -10 else '.2g')}, {number(high, '.2f')}]"


def _heat_map(
    cells: pd.DataFrame, every: Sequence[str], cohorts: Sequence[str], target: Target
) -> tuple[str, Figure]:
    """The caption and the figure."""
    shared, short = short_names(every)
    every = [method for method in every if method in set(cells["method"][cells["cohort"].isin(cohorts)])]
    leaky_methods = set(cells["method"][cells["leaky"]])
    names = [_marked(short[method], method in leaky_methods, 32) for method in every[:MOST_METHODS]]
    tall = max(0.4, row_pitch(names))
    methods, names = every[: (count := min(MOST_METHODS, int(TALLEST // tall)))], names[:count]
    margin = 1.0 + 0.065 * max(len(line) for name in names for line in name.split("\n"))
    pitch = min(1.3, (PAGE_WIDTH - margin) / len(cohorts))
    titles = [wrapped(cohort, int(14 * pitch), 8) for cohort in cohorts]
    height = 0.4 + 0.13 * max(title.count("\n") + 1 for title in titles) + max(1.2, tall * len(methods))
    figure, ax = panels(margin + pitch * len(cohorts), height)
    scale = ScalarMappable(Normalize(target.chance, target.bounds[1]), "Blues")
    found = {(cell["method"], cell["cohort"]): cell for _, cell in cells.iterrows()}
    for row, column in np.ndindex(len(methods), len(cohorts)):
        if (cell := found.get((methods[row], cohorts[column]))) is None:
            ax.text(column, row, "not run", color="#8A929B", size=7, ha="center", va="center")
            continue
        score, low, high = cell[SCORE]
        box = Rectangle((column - 0.485, row - 0.46), 0.97, 0.92, facecolor=scale.to_rgba(score), linewidth=0)
        ink = legible_on(scale.to_rgba(score))
        if cell["leaky"]:
            box.set(facecolor="white", edgecolor="#EDB4B0", hatch="////", linewidth=0.6)
            ink = RED
        ax.add_patch(box)
        words = {"color": ink, "ha": "center", "va": "center"}
        ax.text(
            column,
            row - 0.17,
            number(score, ".2f") + " leaky" * cell["leaky"],
            words,
            size=8.5,
            weight="bold",
        )
        ax.text(column, row + 0.23, _interval(low, high), words, size=6.5)
    name_rows(ax, names)
    ax.set_xticks(range(len(cohorts)), titles)
    ax.set_xlim(-0.5, len(cohorts) - 0.5)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    bar = figure.colorbar(scale, ax=ax, shrink=min(1, 5 / len(methods)), aspect=14, extend="min")
    bar.set_label(target.title())
    bar.outline.set_linewidth(0.5)
    caption = "Methods by cohort: the newest run of each, with its 95 % interval."
    caption += f" All runs share: {shared}." * bool(shared)
    caption += " Hatched runs are leaky, and get no colour." * bool(leaky_methods & set(methods))
    caption += f" These are the first {len(methods)} of {len(every)} methods." * (len(methods) < len(every))
    return caption, figure


def _marked(method: str, leaky: bool, width: int) -> str:
    """Only a name of more than six lines loses its end, and never its mark."""
    return wrapped(method.removesuffix(LEAKY), width, 6) + LEAKY * leaky


def stamp(runs: pd.DataFrame) -> str:
    if not runs["simulated"].any():
        return ""
    return "Simulated data" if runs["simulated"].all() else "Includes simulated data"
