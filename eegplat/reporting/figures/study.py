"""Figures that set a study's runs side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from eegplat.comparison.ranking import SCORE, Comparison
from eegplat.comparison.tables import LEAKY, short_names
from eegplat.reporting.figures.drawing import (
    BLUE,
    RED,
    REFERENCE,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Picture

MOST_RUNS, MOST_LEAKY, MOST_METHODS = 20, 5, 40


def ranked_runs(name: str, runs: pd.DataFrame) -> Picture:
    """The runs of one cohort, in the order of `Comparison.runs`."""
    shown = pd.concat([runs[~runs["leaky"]].head(MOST_RUNS), runs[runs["leaky"]].head(MOST_LEAKY)])
    shared, short = short_names(runs["method"])
    names = [
        _marked(short[run["method"]], run["leaky"], 44) + " \N{DAGGER}" * (run["audit/alarms"] > 0)
        for _, run in shown.iterrows()
    ]
    pitch = 0.3 if any("\n" in name for name in names) else 0.22
    figure, ax = panels(7.0, 0.8 + pitch * len(shown))
    name_rows(ax, names)
    for row, ((score, low, high), leaky) in enumerate(
        zip(shown[SCORE].to_numpy(), shown["leaky"], strict=True)
    ):
        ink = RED if leaky else BLUE
        ax.plot([low, high], [row, row], color=ink, linestyle=":" if leaky else "-", clip_on=False)
        ax.plot(score, row, "o", color=ink, markerfacecolor="white" if leaky else ink, clip_on=False)
        words: dict[str, Any] = {"color": RED if leaky else "black", "size": 7.5, "va": "center"}
        ax.annotate(
            f"{score:.2f} [{low:.2f}, {high:.2f}]", (1, row), (10, 0), textcoords="offset points", **words
        )
        ax.get_yticklabels()[row].set_color(words["color"])
    cohort, chance = runs["cohort"].iloc[0], runs["subject/chance"].iloc[0]
    ax.axvline(chance, **REFERENCE)
    ax.set(xlim=(max(0, min(chance, shown[SCORE[1]].min()) - 0.05), 1), xlabel="Balanced accuracy")
    ax.set_title(wrapped(cohort, 55, 1), loc="left", weight="bold")
    caption = f"Runs on {cohort}, with 95 % intervals over subjects. The dashed line is chance."
    caption += f" All runs share: {shared}." * bool(shared)
    caption += f" These are {len(shown)} of {len(runs)} runs." * (len(shown) < len(runs))
    caption += " Red, hollow runs are leaky." * bool(shown["leaky"].any())
    caption += " \N{DAGGER} The audit raised an alarm." * bool((shown["audit/alarms"] > 0).any())
    return picture(name, caption, figure, _stamp(runs))


def heat_map(comparison: Comparison) -> Picture:
    cells = comparison.methods
    overall = cells.groupby(["leaky", "method"], as_index=False)["score"].agg(["size", "mean"])
    overall = overall.sort_values(["leaky", "size", "mean"], ascending=[True, False, False], kind="stable")
    every = list(dict.fromkeys([*comparison.ranks["method"], *overall["method"]]))
    methods, cohorts = every[:MOST_METHODS], sorted(set(cells["cohort"]))
    leaky_methods = set(cells["method"][cells["leaky"]])
    shared, short = short_names(every)
    names = [_marked(short[method], method in leaky_methods, 36) for method in methods]
    longest = max(len(line) for name in names for line in name.split("\n"))
    figure, ax = panels(1.0 + 0.065 * longest + 1.3 * len(cohorts), max(1.7, 0.6 + 0.4 * len(methods)))
    scale = ScalarMappable(Normalize(comparison.runs["subject/chance"].min(), 1), "Blues")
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
        ax.text(column, row - 0.15, f"{score:.2f}" + " leaky" * cell["leaky"], words, size=9, weight="bold")
        ax.text(column, row + 0.22, f"[{low:.2f}, {high:.2f}]", words, size=6.5)
    name_rows(ax, names)
    ax.set_xticks(range(len(cohorts)), [wrapped(cohort, 19, 3) for cohort in cohorts])
    ax.set_xlim(-0.5, len(cohorts) - 0.5)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    bar = figure.colorbar(scale, ax=ax, shrink=min(1, 5 / len(methods)), aspect=14, extend="min")
    bar.set_label("Balanced accuracy")
    bar.outline.set_linewidth(0.5)
    caption = "Methods by cohort: the newest run of each, with its 95 % interval."
    caption += f" All runs share: {shared}." * bool(shared)
    caption += " Hatched runs are leaky, and get no colour." * bool(leaky_methods & set(methods))
    caption += f" These are the first {len(methods)} of {len(every)} methods." * (len(methods) < len(every))
    return picture("methods_by_cohort", caption, figure, _stamp(comparison.runs))


def _marked(method: str, leaky: bool, width: int) -> str:
    """A long name may lose its end, but never its mark."""
    return wrapped(method.removesuffix(LEAKY), width) + LEAKY * leaky


def _stamp(runs: pd.DataFrame) -> str:
    if not runs["simulated"].any():
        return ""
    return "Simulated data" if runs["simulated"].all() else "Includes simulated data"
