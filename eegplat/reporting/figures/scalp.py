"""Scalp maps of group differences, of group means, and of each channel's own score."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import REGIONS
from eegplat.reporting.channel_scores import REPEATS, located, place_scores, positions
from eegplat.reporting.figures.drawing import (
    BLUE,
    GREY,
    REFERENCE,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Element, Picture, Text
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.run_artifacts import RunArtifacts

#: Fewer channels cannot stand for the whole head, so each is drawn as a disc.
LEAST_TO_INTERPOLATE = 8
MOST_MEASURES, MOST_PAIRS, MOST_PLACES = 5, 20, 24
HEAD = 1.65
_CHOSEN = "These measures differ most in this cohort, so their effects are likely to be smaller in another."


def scalp_maps(artifacts: RunArtifacts) -> Iterator[Element]:
    features = located(artifacts)
    if features.empty:
        why = "the columns are not named <plugin>/<place>/<measure>, so they tell no position."
        yield Text(f"There is no scalp map: {why}", "note")
        return
    known = features["sites"].map(lambda sites: all(site in positions() for site in sites))
    effects = artifacts.statistics.join(features[known], on="feature", how="inner").dropna(
        subset="effect_size"
    )
    is_pair = effects["sites"].map(len) == 2
    single = effects[~is_pair].drop_duplicates(["measure", "group", "sites"])
    if len(single):
        yield _differences(artifacts, _leading(single))
        yield _group_means(artifacts, _leading(single))
    yield from _scores(artifacts, features)
    if is_pair.any():
        yield _pairs(artifacts, _leading(effects[is_pair]))
    unplaced = dict.fromkeys(site for sites in features["sites"] for site in sites if site not in positions())
    regions, others = [s for s in unplaced if s in REGIONS], [s for s in unplaced if s not in REGIONS]
    if regions:
        yield Text(
            f"There is no scalp map of features that are averaged in regions ({listed(regions)}).", "note"
        )
    if others:
        yield Text(f"There is no scalp map of {listed(others)}: no 10-05 position has such a name.", "note")
    if known.any() and effects.empty:
        yield Text(
            "There is no scalp map of group differences: no feature varies within the classes.", "note"
        )


def _leading(effects: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of the measures with the largest mean squared effect, the largest first."""
    sizes = (effects["effect_size"] ** 2).groupby(effects["measure"]).mean()
    return {name: effects[effects["measure"] == name] for name in sizes.nlargest(MOST_MEASURES).index}


def effect_name(statistics: pd.DataFrame) -> str:
    names = {False: "Hedges' g", True: "Cohen's dz"}
    return " or ".join(names[paired] for paired in sorted(set(statistics["paired"])))


def _effect_heads(
    artifacts: RunArtifacts, leading: dict[str, pd.DataFrame]
) -> tuple[Figure, ScalarMappable, list[tuple[Axes, pd.DataFrame]]]:
    """A figure with a head for each contrast and measure, its colour scale, and each head with its rows."""
    groups, every = artifacts.contrasted, pd.concat(leading.values())
    size = (HEAD * len(leading) + 0.9, HEAD * len(groups) + 0.4)
    figure, axes = panels(*size, len(groups), len(leading), squeeze=False)
    limit = max(every["effect_size"].abs().max(), 0.8)  # so that a small effect looks small
    scale = ScalarMappable(Normalize(-limit, limit), "RdBu_r")
    name_heads(axes, groups if groups[1:] else [], list(leading))
    bar = figure.colorbar(scale, ax=axes, shrink=0.8, aspect=14 * len(groups), label=effect_name(every))
    bar.outline.set_linewidth(0.5)
    heads = [
        (axes[row, column], effects[effects["group"] == group])
        for row, group in enumerate(groups)
        for column, effects in enumerate(leading.values())
    ]
    return figure, scale, heads


def _differences(artifacts: RunArtifacts, leading: dict[str, pd.DataFrame]) -> Picture:
    figure, scale, heads = _effect_heads(artifacts, leading)
    for ax, rows in heads:
        rows = rows.set_index(rows["sites"].map(lambda sites: sites[0]))
        topomap(ax, rows["effect_size"], scale, set(rows.index[rows["t_q"] < SIGNIFICANT]))
    marks = "White dots mark" if any((rows["t_q"] < SIGNIFICANT).any() for _, rows in heads) else "None has"
    caption = (
        f"Group differences in the subject means. {_red(artifacts)} {marks} q < {SIGNIFICANT}, with the "
        f"false discovery rate taken over all features. {_CHOSEN}"
    )
    return picture("scalp_differences", caption, figure, artifacts.data_stamp)


def _pairs(artifacts: RunArtifacts, leading: dict[str, pd.DataFrame]) -> Picture:
    figure, scale, heads = _effect_heads(artifacts, leading)
    for ax, rows in heads:
        _outline(ax, {site for sites in rows["sites"] for site in sites})
        shown = rows.sort_values("effect_size", key=abs).tail(MOST_PAIRS)
        arcs = [_arc(*sites) for sites in shown["sites"]]
        if arcs:
            widths = np.where(shown["t_q"] < SIGNIFICANT, 1.7, 0.7)
            inks = scale.to_rgba(shown["effect_size"].to_numpy())
            ax.add_collection(LineCollection(arcs, colors=inks, linewidths=widths), autolim=False)
    caption = (
        f"Group differences in features of channel pairs: up to {MOST_PAIRS} with the largest effects. "
        f"{_red(artifacts)} Thick lines have q < {SIGNIFICANT}. {_CHOSEN}"
    )
    return picture("scalp_pairs", caption, figure, artifacts.data_stamp)


def _arc(first: str, second: str) -> np.ndarray:
    """Bowed, since a straight line from T7 to T8 would hide one from C3 to C4."""
    start, end = (complex(*spot) for spot in sorted([positions()[first], positions()[second]]))
    along = np.linspace(0, 1, 21)
    points = start + (end - start) * (along + 0.4j * along * (1 - along))
    return np.column_stack([points.real, points.imag])


def _group_means(artifacts: RunArtifacts, leading: dict[str, pd.DataFrame]) -> Picture:
    classes, means = artifacts.classes, artifacts.means.groupby(level="label").mean()
    size = (1.17 * len(leading) + 0.35, 1.15 * len(classes) + 0.85)
    figure, axes = panels(*size, len(classes), len(leading), squeeze=False)
    name_heads(axes, classes, list(leading))
    for column, effects in zip(axes.T, leading.values(), strict=True):
        rows = effects.drop_duplicates("feature")
        values = means[rows["feature"]].set_axis([site for (site,) in rows["sites"]], axis=1)
        scale = ScalarMappable(Normalize(values.min(axis=None), values.max(axis=None)), "viridis")
        for ax, name in zip(column, classes, strict=True):
            topomap(ax, values.loc[name].dropna(), scale)
        bar = figure.colorbar(scale, ax=column, location="bottom", shrink=0.8, aspect=12, pad=0.02)
        bar.set_ticks(MaxNLocator(2, min_n_ticks=2))
        bar.ax.tick_params(labelsize=6.5)
        bar.outline.set_linewidth(0.5)
    caption = (
        "Group means of the same measures, with each subject counted once. Each column has its own scale."
    )
    return picture("scalp_means", caption, figure, artifacts.data_stamp)


def _scores(artifacts: RunArtifacts, features: pd.DataFrame) -> Iterator[Element]:
    alone = features[features["sites"].map(len) == 1]
    members = (alone if len(alone) else features)["sites"].explode()
    columns = {str(site): list(names) for site, names in members.groupby(members.to_numpy()).groups.items()}
    try:
        scores, folds = place_scores(artifacts, columns)
    except UserError as error:
        yield Text(f"There are no scores of single channels: {error}", "note")
        return
    what = "one {0}'s features" if len(alone) else "the features of all pairs that hold one {0}"
    method = (
        f"A logistic regression on subject means, given {what}, is scaled and fitted inside {folds} folds by "
        f"subject ({REPEATS} repeats). This is not the run's pipeline, and the best score is optimistic."
    )
    placed = scores[scores.index.isin(list(positions()))]
    if len(placed):
        caption = f"Per-channel scores. {method.format('channel')}"
        yield picture("scalp_scores", caption, _score_map(placed, artifacts.chance), artifacts.data_stamp)
        scores = scores.drop(placed.index)
    if len(scores):
        best = scores.sort_values(ascending=False, kind="stable").head(MOST_PLACES)
        figure, ax = panels(4.2, 0.7 + 0.2 * len(best))
        ax.hlines(range(len(best)), artifacts.chance, best, BLUE, alpha=0.4)
        ax.plot(best, range(len(best)), "o", color=BLUE, clip_on=False)
        ax.axvline(artifacts.chance, **REFERENCE)
        name_rows(ax, [wrapped(name, 24, 1) for name in best.index])
        ax.set(xlim=(min(artifacts.chance, best.min()) - 0.05, 1), xlabel="Balanced accuracy")
        shown = f", the best {len(best)} of {len(scores)}" * (len(best) < len(scores))
        caption = f"Scores by place{shown}. {method.format('place')}"
        yield picture("place_scores", caption, figure, artifacts.data_stamp)


def _score_map(scores: pd.Series, chance: float) -> Figure:
    figure, ax = panels(3.0, 3.15)
    scale = ScalarMappable(Normalize(chance, min(1, max(scores.max() + 0.05, chance + 0.3))), "YlGnBu")
    topomap(ax, scores, scale)
    name_sites(ax, scores, scale)
    bar = figure.colorbar(scale, ax=ax, location="bottom", shrink=0.7, pad=0.01, extend="min")
    bar.set_label("Balanced accuracy")
    bar.set_ticks(MaxNLocator(4, steps=[1, 2, 5]))
    bar.outline.set_linewidth(0.5)
    return figure


def name_sites(ax: Axes, values: pd.Series, scale: ScalarMappable) -> None:
    """Label the channels of a map; on a dense one, those with the highest values."""
    for site, value in values.nlargest(MOST_PLACES).items():
        x, y = positions()[site]
        ink = legible_on(scale.to_rgba(value))
        ax.text(x, y + (-0.085 if y > 0.7 else 0.07), site, color=ink, size=6.5, ha="center", va="center")


def topomap(ax: Axes, values: pd.Series, scale: ScalarMappable, marked: Collection[str] = ()) -> None:
    from mne.viz import plot_topomap

    if len(values) < LEAST_TO_INTERPOLATE:
        for site, value in values.items():
            disc = Circle(
                positions()[site], 0.17, facecolor=scale.to_rgba(value), edgecolor=GREY, linewidth=0.4
            )
            ax.add_patch(disc)
    else:
        image, _ = plot_topomap(
            values.to_numpy(float),
            np.array([positions()[site] for site in values.index]),
            axes=ax,
            sphere=1.0,
            outlines="head",
            extrapolate="head",
            cmap=scale.get_cmap(),
            vlim=scale.get_clim(),
            contours=0,
            sensors=False,
            res=96,
            show=False,
        )
        # Cubic interpolation overshoots, and no spot should look stronger than any channel is.
        image.set_data(np.clip(image.get_array(), values.min(), values.max()))
        for line in list(ax.lines):  # maps of pairs have no MNE outline, and all heads should look alike
            line.remove()
    _outline(ax, values.index)
    if marked:
        spots = np.array([positions()[site] for site in sorted(marked)])
        ax.scatter(
            spots[:, 0], spots[:, 1], s=11, color="white", edgecolors="black", linewidths=0.5, zorder=4
        )


def _outline(ax: Axes, sites: Collection[str]) -> None:
    """The head, the nose, the ears and a dot for each channel."""
    turn = np.linspace(0, 2 * np.pi, 121)
    half = turn[:61] - np.pi / 2
    ear = np.array([0.98 + 0.11 * np.cos(half), 0.2 * np.sin(half)])
    nose = np.array([[-0.17, 0, 0.17], [0.985, 1.15, 0.985]])
    strokes = [np.array([np.cos(turn), np.sin(turn)]), nose, ear, -ear]
    for x, y in strokes:
        ax.plot(x, y, color="black", linewidth=0.7, clip_on=False)
    spots = np.reshape([positions()[site] for site in sorted(sites)], (-1, 2))
    ax.scatter(spots[:, 0], spots[:, 1], s=2, color="black", linewidths=0, zorder=3)
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.1, 1.2), aspect="equal", xticks=[], yticks=[], frame_on=False)


def name_heads(axes: np.ndarray, rows: list[str], measures: list[str]) -> None:
    for ax, measure in zip(axes[0], measures, strict=True):
        ax.set_title("\n".join(wrapped(part.replace("_", " "), 20) for part in measure.split("/")), size=7.5)
    for ax, name in zip(axes[:, 0], rows, strict=False):
        ax.set_ylabel(wrapped(name, 16))


def _red(artifacts: RunArtifacts) -> str:
    first, *others = artifacts.contrasted
    return f"Red is higher in the class {'of that row than in the rest' if others else first}."
