"""A table over swept options as a picture: lines, or a heat map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from eegplat.comparison.pivot import SELECTED, UNUSED, Cell, Pivot, as_numbers
from eegplat.comparison.run_table import LEAKY
from eegplat.comparison.tables import caption
from eegplat.configuration.naming import setting_name
from eegplat.reporting.figures.drawing import (
    COLOURS,
    PAGE_WIDTH,
    RED,
    colour,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.figures.study import row_pitch
from eegplat.reporting.page import Picture

MOST_PANELS, MOST_METRICS, MOST_ROWS, MOST_COLUMNS = 12, 4, 64, 13
#: Along the x axis of a page, no more names than this fit, and no longer ones.
MOST_TICKS, LONGEST_TICK = 36, 28
_MARKERS = "osD^vP*X"
_SLANT: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}


@dataclass(frozen=True, eq=False)
class _Panel:
    """One metric. `mean`, `sd` and `leaky` are (rows, columns)."""

    title: str
    metric: str
    columns: Sequence[str]
    mean: np.ndarray
    sd: np.ndarray
    leaky: np.ndarray


def pivot_figure(name: str, pivot: Pivot) -> Iterator[Picture]:
    """Lines over numbers or where there is no second key, and otherwise a heat map; none of one cell."""
    rows = list(dict.fromkeys(row.values[-1] for row, _ in pivot.cells))
    if numeric := bool(as_numbers(rows)):
        rows.sort(key=float)
    every = list(_panels(pivot, rows))
    if not every or len(pivot.cells) < 2 or len(rows) > MOST_ROWS:
        return
    shown, key = every[:MOST_PANELS], pivot.row_keys[-1]
    columns = max(len(panel.columns) for panel in shown)
    lines = columns <= (len(COLOURS) if numeric else 3) and (
        numeric or not pivot.column_key or len(rows) > 12
    )
    lines &= numeric or (max(map(len, rows)) <= LONGEST_TICK and len(rows) <= MOST_TICKS)
    names = list(dict.fromkeys(column for panel in shown for column in panel.columns))
    if lines:
        figure = _lines(shown, rows, key)
    elif _fit_across(names):
        figure = _heat_maps(shown, rows, key, pivot.column_key)
    elif _fit_across(rows) and len(names) <= MOST_ROWS:
        figure = _heat_maps(
            [_turned(panel, rows, names) for panel in shown], names, pivot.column_key or "", key
        )
    else:
        return
    words = caption(pivot, "Bars are" if lines else "± is")
    words += f" These are {len(shown)} of {len(every)} panels." * (len(shown) < len(every))
    leaks = {run.leaky for run in pivot.runs}
    stamps = ["Simulated data"] * any(run.tags["simulated"] == "true" for run in pivot.runs)
    stamps += ["LEAKY split" if leaks == {True} else "Red or hollow: LEAKY split"] * (True in leaks)
    yield picture(name, words, figure, "; ".join(stamps))


def _panels(pivot: Pivot, rows: Sequence[str]) -> Iterator[_Panel]:
    """One for each metric and group of rows. With no second key, the groups are the columns."""
    tables: dict[str, dict[str, dict[str, tuple[Cell, bool]]]] = {}
    for (row, column), cell in pivot.cells.items():
        group = " ".join(
            f"{setting_name(key)}={value}"
            for key, value in zip(pivot.row_keys[:-1], row.values, strict=False)
            if value != UNUSED
        )
        group, column = (group, column) if pivot.column_key else ("", group)
        if row.values[-1] in tables.setdefault(group, {}).get(column, {}):  # honest comes first
            column += LEAKY
        tables[group].setdefault(column, {})[row.values[-1]] = cell, row.leaky
    for group, table in tables.items():
        columns = [c for c in pivot.columns if c in table] + [c for c in table if c not in pivot.columns]
        for metric in [name for name in pivot.metrics if name != SELECTED][:MOST_METRICS]:
            mean, sd = np.full((2, len(rows), len(columns)), np.nan)
            leaky = np.zeros(mean.shape, bool)
            for i, j in np.ndindex(mean.shape):
                if found := table[columns[j]].get(rows[i]):
                    (mean[i, j], sd[i, j], _), leaky[i, j] = found[0].estimate(metric), found[1]
            if not np.isnan(mean).all():
                yield _Panel(group, metric, columns, mean, sd, leaky)


def _fit_across(names: Sequence[str]) -> bool:
    """Whether these columns of a heat map fit a page, with two lines for each name."""
    return len(names) <= MOST_COLUMNS and all(len(wrap(name, 24)) <= 2 for name in names)


def _turned(panel: _Panel, rows: Sequence[str], columns: Sequence[str]) -> _Panel:
    """The panel with its rows as columns. It gets a row for each of `columns`, which all panels share."""
    mean, sd = np.full((2, len(columns), len(rows)), np.nan)
    leaky, at = np.zeros(mean.shape, bool), [columns.index(name) for name in panel.columns]
    mean[at], sd[at], leaky[at] = panel.mean.T, panel.sd.T, panel.leaky.T
    return _Panel(panel.title, panel.metric, rows, mean, sd, leaky)


def _grid(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    across = max(1, min(count, int((PAGE_WIDTH - 0.2) // width)))
    across = ceil(count / ceil(count / across))
    down = ceil(count / across)
    figure, axes = panels(width * across + 0.2, height * down + 0.3, down, across, squeeze=False)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, list(axes.flat[:count])


def _lines(shown: Sequence[_Panel], rows: Sequence[str], key: str) -> Figure:
    numbers = as_numbers(rows)
    x = np.array(numbers or range(len(rows)), float)
    slanted = not numbers and max(map(len, rows)) > 4
    width = min(PAGE_WIDTH - 0.2, max(3.4, 0.9 + 0.24 * len(rows) * (not numbers)))
    figure, axes = _grid(
        len(shown), width, (2.3 if len(shown) <= 6 else 1.9) + 0.04 * max(map(len, rows)) * slanted
    )
    series = list(dict.fromkeys(column for panel in shown for column in panel.columns))
    mixed = len({bool(leaky) for panel in shown for leaky in panel.leaky[~np.isnan(panel.mean)]}) > 1
    for ax, panel in zip(axes, shown, strict=True):
        for j, column in enumerate(panel.columns):
            index = series.index(column)
            at = x if numbers else x + 0.22 * (index - (len(series) - 1) / 2)
            ink, known = colour(index), ~np.isnan(panel.mean[:, j])
            ax.errorbar(at, panel.mean[:, j], panel.sd[:, j], fmt="none", color=ink, elinewidth=0.7)
            if numbers:
                ax.plot(at[known], panel.mean[known, j], color=ink)
            faces = np.where(panel.leaky[:, j] & mixed, "white", ink)
            ax.scatter(at, panel.mean[:, j], 16, faces, marker=_MARKERS[index % 8], edgecolors=ink, zorder=3)
        if numbers and x[0] > 0 and x[-1] >= 50 * x[0]:
            ax.set_xscale("log")
            ax.minorticks_off()
        if not numbers or len(rows) <= 12:
            slant = _SLANT if slanted else {}
            ax.set_xticks(x, rows, **slant)
        ax.set(xlabel=key, ylabel=panel.metric, title=wrapped(panel.title, int(14 * width)))
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
    for ax, panel in zip(axes, shown, strict=True):
        if ax is not (first := axes[[each.metric for each in shown].index(panel.metric)]):
            ax.sharey(first)
            first.autoscale(axis="y")
    if series[1:]:
        marks = [Line2D([], [], color=colour(i), marker=_MARKERS[i % 8]) for i in range(len(series))]
        across = max(1, int(figure.get_figwidth() // (0.6 + 0.065 * min(50, max(map(len, series))))))
        figure.legend(marks, [wrapped(name, 50) for name in series], loc="outside upper center", ncols=across)
    return figure


def _heat_maps(shown: Sequence[_Panel], rows: Sequence[str], key: str, column_key: str | None) -> Figure:
    """Panels of one metric share a scale. Leaky cells take part in it only if there is no honest one."""
    names = [wrapped(row, 48, 4) for row in rows]
    columns = list(dict.fromkeys(column for panel in shown for column in panel.columns))
    longest, with_sd = min(2 * 24, max(map(len, columns))), any(np.isfinite(p.sd).any() for p in shown)
    slanted = longest > 8
    width = 1.0 + 0.062 * max(len(line) for name in names for line in name.splitlines()) + 0.52 * len(columns)
    height = 0.9 + max(0.32 * with_sd, row_pitch(names)) * len(rows) + 0.045 * min(longest, 24) * slanted
    figure, axes = _grid(len(shown), max(width, 3.0), height)
    for ax, panel in zip(axes, shown, strict=True):
        peers = [each for each in shown if each.metric == panel.metric]
        honest = np.concatenate([each.mean[~each.leaky & ~np.isnan(each.mean)] for each in peers])
        values = honest if len(honest) else np.concatenate([each.mean.ravel() for each in peers])
        low, high = np.nanmin(values), np.nanmax(values)
        scale = ScalarMappable(Normalize(min(low, high - 0.2), high), "Blues")  # a small gap looks small
        for i, j in zip(*np.nonzero(~np.isnan(panel.mean)), strict=True):
            apart = panel.leaky[i, j] and len(honest) > 0
            fill = "white" if apart else scale.to_rgba(panel.mean[i, j])
            ax.add_patch(Rectangle((j - 0.48, i - 0.46), 0.96, 0.92, facecolor=fill, linewidth=0))
            text = f"{panel.mean[i, j]:{'.0f' if high > 20 else '.3f'}}"
            text += f"\n± {panel.sd[i, j]:.3f}" * bool(np.isfinite(panel.sd[i, j]))
            ax.text(j, i, text, color=RED if apart else legible_on(fill), size=7, ha="center", va="center")
        name_rows(ax, names)
        slant = _SLANT if slanted else {}
        ax.set_xticks(range(len(panel.columns)), [wrapped(name, 24) for name in panel.columns], **slant)
        ax.set(xlim=(-0.5, len(panel.columns) - 0.5), xlabel=column_key or "", ylabel=key)
        ax.set_title("\n".join(filter(None, [wrapped(panel.title, int(12 * width), 3), panel.metric])))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
    return figure
