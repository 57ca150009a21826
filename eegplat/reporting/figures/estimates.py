"""Figures of a regressor's out-of-fold estimates: against the true values, and their residuals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eegplat.errors import listed
from eegplat.reporting.covariate_columns import categories, covariate_names, is_quantity, one_value_each
from eegplat.reporting.figures.drawing import (
    BLUE,
    RED,
    REFERENCE,
    colour,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Element, Picture, Text
from eegplat.reporting.supported import only_for
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_LEVELS, MOST_COLOURS, MOST_COVARIATES = 12, 6, 36
#: Panels across one figure, and in it.
ACROSS, PANELS = 3, 9
_RESIDUAL = "Estimate \N{MINUS SIGN} true value"


@only_for("continuous")
def estimates(artifacts: RunArtifacts) -> Iterator[Picture]:
    table, name = artifacts.residuals, wrapped(artifacts.provenance["target"], 34, 1)
    figure, ax = panels(3.4, 3.3)
    kinds = _diagnoses(artifacts, table)
    for index, (label, own) in enumerate(table.groupby(kinds)):
        _dots(ax, own["outcome"], own["estimate"], len(table), colour(index), wrapped(str(label), 18, 1))
    if kinds.nunique() > 1:
        figure.legend(loc="outside upper center", ncols=2, handletextpad=0.1, columnspacing=0.8)
    low, high = table[["outcome", "estimate"]].stack().agg(["min", "max"])
    ends = (low - 0.04 * (high - low), high + 0.04 * (high - low))
    ax.plot(ends, ends, **REFERENCE)
    ax.set(xlim=ends, ylim=ends, xlabel=f"True {name}", ylabel=f"Predicted {name}")
    ax.locator_params(nbins=5)
    caption = (
        f"Predicted against true values. Each dot is a held-out {artifacts.voter}{artifacts.averaged}. "
        "A perfect model would lie on the dashed line, and one that knows nothing on a level line."
    )
    yield picture("predicted", caption, figure, artifacts.stamp)
    figure, ax = panels(3.4, 3.3)
    _against_a_number(ax, table["outcome"], table["residual"])
    ax.set(xlabel=f"True {name}", ylabel=_RESIDUAL)
    caption = (
        "Residuals against the target, with their least-squares line. It usually falls, since an imperfect "
        "model shrinks its estimates towards the mean. They are not corrected for that, which would "
        "flatter the score."
    )
    yield picture("residuals", caption, figure, artifacts.stamp)


@only_for("continuous")
def residuals_by_covariate(artifacts: RunArtifacts) -> Iterator[Element]:
    if (covariates := artifacts.covariates) is None:
        return
    residuals = artifacts.residuals["residual"]
    names = [name for name in covariate_names(covariates) if name != artifacts.provenance["target"]]
    names = [name for name in ("label", *names) if name in covariates and covariates[name].nunique() > 1]
    shown = [
        name for name in names if is_quantity(covariates[name]) or covariates[name].nunique() <= MOST_LEVELS
    ]
    shown = shown[:MOST_COVARIATES]
    for start in range(0, len(shown), PANELS):
        own = shown[start : start + PANELS]
        across, down = min(len(own), ACROSS), -(-len(own) // ACROSS)
        figure, axes = panels(2.3 * across + 0.2, 2.2 * down, down, across, squeeze=False)
        for ax, name in zip(axes.flat, own, strict=False):
            values = one_value_each(covariates, name, artifacts.voter).reindex(residuals.index)
            if is_quantity(covariates[name]):
                _against_a_number(ax, values.dropna(), residuals[values.notna()])
                ax.set(xlabel=wrapped(name, 28, 1), ylabel=_RESIDUAL)
            else:
                _by_category(ax, categories(values), residuals)
                ax.set(xlabel=_RESIDUAL, ylabel=wrapped("diagnosis" if name == "label" else name, 28, 1))
        for ax in axes.flat[len(own) :]:
            ax.set_visible(False)
        caption = (
            "Residuals against each covariate. Red marks the least-squares line, or the mean of a "
            "category. A trend means that the model errs more in one direction for some people."
        )
        yield picture(
            "residuals_by_covariate" + f"_{start // PANELS + 1}" * bool(start),
            caption,
            figure,
            artifacts.stamp,
        )
    if left := [name for name in names if name not in shown]:
        yield Text(
            f"The residuals are not drawn against {listed(left)}: there would be too much to show.", "note"
        )


def _diagnoses(artifacts: RunArtifacts, table: pd.DataFrame) -> pd.Series:
    covariates = artifacts.covariates
    if covariates is None or "label" not in covariates or covariates["label"].nunique() > MOST_COLOURS:
        return pd.Series("", table.index)
    return one_value_each(covariates, "label", artifacts.voter).reindex(table.index)


def _dots(ax: Axes, x: pd.Series, y: pd.Series, count: int, ink: str = BLUE, label: str = "") -> None:
    size, alpha = float(np.clip(1500 / max(count, 1), 2, 14)), 0.7 if count < 300 else 0.35
    ax.scatter(x, y, size, ink, alpha=alpha, linewidths=0, label=label, rasterized=count > 500)


def _against_a_number(ax: Axes, values: pd.Series, residuals: pd.Series) -> None:
    _dots(ax, values, residuals, len(values))
    ax.axhline(0, **REFERENCE)
    if values.nunique() > 1:
        ends = np.array([values.min(), values.max()])
        ax.plot(ends, np.polynomial.Polynomial.fit(values, residuals, 1)(ends), color=RED, linewidth=1)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.yaxis.set_major_locator(MaxNLocator(5))


def _by_category(ax: Axes, levels: pd.Series, residuals: pd.Series) -> None:
    heights = levels.cat.codes + np.random.default_rng(0).uniform(-0.25, 0.25, len(levels))
    _dots(ax, residuals, heights, len(levels))
    means = residuals.groupby(levels, observed=False).mean()
    ax.vlines(means, np.arange(len(means)) - 0.35, np.arange(len(means)) + 0.35, RED)
    ax.axvline(0, **REFERENCE)
    name_rows(ax, [wrapped(name, 13, 1) for name in means.index])
    ax.xaxis.set_major_locator(MaxNLocator(3))
