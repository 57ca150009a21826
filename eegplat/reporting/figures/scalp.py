"""Scalp maps of effects, of group means, of deviations from the norm, and of each channel's score."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import REGIONS
from eegplat.reporting.channel_scores import REPEATS, located, place_scores
from eegplat.reporting.figures.drawing import BLUE, REFERENCE, name_rows, panels, picture, wrapped
from eegplat.reporting.figures.heads import Head, colour_bar, name_heads
from eegplat.reporting.page import Element, Picture, Text
from eegplat.reporting.supported import made_by, only_for
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_MEASURES, MOST_PAIRS, MOST_PLACES = 4, 20, 24
#: Inches. Four small heads, or two large ones, fit across a page with their colour bar.
SMALL, LARGE = 1.58, 3.0
UNKNOWN_UNIT = "the feature's own unit"
_CHOSEN = (
    "These measures stand out most in this cohort, so their effects are likely to be smaller in another."
)
_Leading = dict[str, pd.DataFrame]


def effect_name(statistics: pd.DataFrame) -> str:
    names = {False: "Hedges' g", True: "Cohen's dz"}
    return " or ".join(names[paired] for paired in sorted(set(statistics["paired"])))


def scalp_maps(artifacts: RunArtifacts, units: Mapping[str, str]) -> Iterator[Element]:
    """Draw the maps of a run that has features. `units` has the unit of each `<plugin>/<measure>`."""
    maps = _ScalpMaps(artifacts, units)
    parts = (
        maps.differences,
        maps.correlations,
        maps.group_means,
        maps.deviations,
        maps.scores,
        maps.pair_differences,
    )
    return made_by([*parts, maps.notes], artifacts.target)


class _ScalpMaps:
    def __init__(self, artifacts: RunArtifacts, units: Mapping[str, str]) -> None:
        self.artifacts, self.units = artifacts, units

    @cached_property
    def features(self) -> pd.DataFrame:
        return located(self.artifacts)

    @cached_property
    def head(self) -> Head:
        return Head.for_run(self.artifacts, (site for sites in self.features["sites"] for site in sites))

    @cached_property
    def placed(self) -> pd.DataFrame:
        return self.features.loc[
            [set(sites) <= self.head.positions.keys() for sites in self.features["sites"]]
        ]

    @only_for("classes")
    def differences(self) -> Iterator[Picture]:
        """Map how each channel's features differ between the classes."""
        if leading := self._leading(1):
            unit = f"{effect_name(self.artifacts.statistics)} (SDs)"
            what = f"Group differences in the subject means. {self._red()}"
            yield self._effect_maps("scalp_differences", what, leading, unit, 0.8)

    @only_for("continuous")
    def correlations(self) -> Iterator[Picture]:
        """Map how each channel's features, and each pair's, go with the target."""
        what = (
            f"Correlations of the subject means with {self.artifacts.provenance['target']}. Red is positive."
        )
        if leading := self._leading(1):
            yield self._effect_maps("scalp_correlations", what, leading, "Pearson's r", 0.4)
        if leading := self._leading(2):
            yield self._pair_maps(what, leading, "Pearson's r", 0.4)

    @only_for("classes")
    def group_means(self) -> Iterator[Picture]:
        if not (leading := self._leading(1)):
            return
        classes, means = self.artifacts.classes, self.artifacts.means.groupby(level="label").mean()
        size = (1.68 * len(leading) + 0.35, 1.62 * len(classes) + 1.0)
        figure, axes = panels(*size, len(classes), len(leading), squeeze=False)
        name_heads(axes, classes, list(leading))
        for column, (measure, effects) in zip(axes.T, leading.items(), strict=True):
            rows = effects.drop_duplicates("feature")
            values = means[rows["feature"]].set_axis([site for (site,) in rows["sites"]], axis=1)
            scale = ScalarMappable(Normalize(values.min(axis=None), values.max(axis=None)), "viridis")
            for ax, name in zip(column, classes, strict=True):
                self.head.paint(ax, values.loc[name], scale)
            unit = self.units.get(measure.partition("@")[0]) or UNKNOWN_UNIT
            colour_bar(figure, scale, column, unit, location="bottom", aspect=14)
        caption = (
            "Group means of the same measures, with each subject counted once. Each column has its own scale."
        )
        yield picture("scalp_means", caption + self.head.naming, figure, self.artifacts.data_stamp)

    @only_for("classes")
    def deviations(self) -> Iterator[Element]:
        """Map each class's mean z-score, if a transform such as `normative` gave z-scores."""
        if (scores := self.artifacts.z_scores) is None:
            return
        means = scores.groupby(level="label").mean()
        single = self.placed[self.placed["sites"].map(len) == 1].drop_duplicates()
        single = single[single.index.isin(means.dropna(axis=1, how="all").columns)]
        if single.empty:
            yield Text(
                "There is no map of deviations, since no feature belongs to one placed channel.", "note"
            )
            return
        sizes = (means[single.index] ** 2).max().groupby(single["measure"]).mean()
        measures, classes = list(sizes.nlargest(MOST_MEASURES).index), list(means.index)
        shown = single[single["measure"].isin(measures)]
        limit = max(1.0, means[shown.index].abs().max(axis=None))
        figure, scale, axes = self._grid(classes, measures, limit, "Mean z-score (SDs of the norm)")
        for (name, measure), ax in axes.items():
            own = shown[shown["measure"] == measure]
            self.head.paint(
                ax, means.loc[name, own.index].set_axis([site for (site,) in own["sites"]]), scale
            )
        caption = (
            "Where each class deviates from the norm. Every subject's z-scores come from a model that was "
            "fitted without that subject, so the reference class should be near 0. Red is above the norm. "
            f"{_CHOSEN}{self.head.naming}"
        )
        yield picture("scalp_deviations", caption, figure, self.artifacts.stamp)

    @only_for("classes")
    def scores(self) -> Iterator[Element]:
        """Score each place's features alone."""
        artifacts, features = self.artifacts, self.features
        if features.empty:
            return
        alone = features[features["sites"].map(len) == 1]
        members = (alone if len(alone) else features)["sites"].explode()
        columns = {str(site): list(own) for site, own in members.groupby(members.to_numpy()).groups.items()}
        try:
            scores, folds = place_scores(artifacts, columns)
        except UserError as error:
            yield Text(f"There are no scores of single channels: {error}", "note")
            return
        what = "one {0}'s features" if len(alone) else "the features of all pairs that hold one {0}"
        method = (
            f"A logistic regression on subject means, given {what}, is scaled and fitted inside {folds} "
            f"folds by subject ({REPEATS} repeats). This is not the run's pipeline, and the best score is "
            "optimistic."
        )
        placed = scores[scores.index.isin(list(self.head.positions))]
        if len(placed):
            caption = f"Per-channel scores. {method.format('channel')}{self.head.naming}"
            yield picture("scalp_scores", caption, self._score_map(placed), artifacts.data_stamp)
        if len(others := scores.drop(placed.index)):
            best = others.sort_values(ascending=False, kind="stable").head(MOST_PLACES)
            shown = f", the best {len(best)} of {len(others)}" * (len(best) < len(others))
            caption = f"Scores by place{shown}. {method.format('place')}"
            yield picture("place_scores", caption, _score_chart(best, artifacts.chance), artifacts.data_stamp)

    @only_for("classes")
    def pair_differences(self) -> Iterator[Picture]:
        if leading := self._leading(2):
            unit = f"{effect_name(self.artifacts.statistics)} (SDs)"
            what = f"Group differences in features of channel pairs. {self._red()}"
            yield self._pair_maps(what, leading, unit, 0.8)

    def notes(self) -> Iterator[Text]:
        """Say what has no map, and why."""
        if self.features.empty:
            why = "the columns are not named <plugin>/<place>/<measure>, so they tell no position"
            why = "no feature belongs to a channel" if self.artifacts.provenance["signals"] else why
            yield Text(f"There is no scalp map: {why}.", "note")
            return
        sites = dict.fromkeys(site for sites in self.features["sites"] for site in sites)
        unplaced = [site for site in sites if site not in self.head.positions]
        if regions := [site for site in unplaced if site in REGIONS]:
            yield Text(
                f"There is no scalp map of features that are averaged in regions ({listed(regions)}).", "note"
            )
        if others := [site for site in unplaced if site not in REGIONS]:
            yield Text(f"There is no scalp map of {listed(others)}: {why_unplaced(self.artifacts)}", "note")
        if len(self.placed) and self._effects.empty:
            yield Text("There is no scalp map of effects: no feature varies between the subjects.", "note")

    @cached_property
    def _effects(self) -> pd.DataFrame:
        joined = self.artifacts.statistics.join(self.placed, on="feature", how="inner")
        return joined.dropna(subset="effect_size").drop_duplicates(["measure", "group", "sites"])

    def _leading(self, sites: int) -> _Leading:
        """The rows of the measures on so many sites by their mean squared effect, the largest first."""
        effects = self._effects.loc[[len(own) == sites for own in self._effects["sites"]]]
        sizes = (effects["effect_size"] ** 2).groupby(effects["measure"]).mean()
        return {name: effects[effects["measure"] == name] for name in sizes.nlargest(MOST_MEASURES).index}

    def _grid(
        self, rows: Sequence[str], measures: Sequence[str], limit: float, unit: str
    ) -> tuple[Figure, ScalarMappable, dict[tuple[str, str], Axes]]:
        """A head for each row and measure, on one scale around 0. One row of a dense cap gets large heads."""
        large = self.head.is_dense and len(rows) == 1
        across = min(len(measures), 2) if large else len(measures)
        side, down = (LARGE, -(-len(measures) // across)) if large else (SMALL, len(rows))
        height = side * down + 0.4 * (down if large else 1)
        figure, axes = panels(side * across + 0.78, height, down, across, squeeze=False)
        name_heads(axes, rows if len(rows) > 1 else [], measures)
        scale = ScalarMappable(Normalize(-limit, limit), "RdBu_r")
        colour_bar(figure, scale, axes, unit, aspect=9 * side * down, pad=0.01)
        keys = [(row, measure) for row in rows for measure in measures]
        return figure, scale, dict(zip(keys, axes.flat, strict=False))

    def _effect_heads(
        self, leading: _Leading, unit: str, least: float
    ) -> tuple[Figure, ScalarMappable, list[tuple[Axes, pd.DataFrame]]]:
        """The scale reaches `least` at least, so that a small effect looks small."""
        every = pd.concat(leading.values())
        limit = max(every["effect_size"].abs().max(), least)
        figure, scale, axes = self._grid(sorted(set(every["group"])), list(leading), limit, unit)
        heads = [(ax, leading[name][leading[name]["group"] == group]) for (group, name), ax in axes.items()]
        return figure, scale, heads

    def _effect_maps(self, name: str, what: str, leading: _Leading, unit: str, least: float) -> Picture:
        figure, scale, heads = self._effect_heads(leading, unit, least)
        for ax, rows in heads:
            rows = rows.set_axis([site for (site,) in rows["sites"]])
            self.head.paint(ax, rows["effect_size"], scale, set(rows.index[rows["t_q"] < SIGNIFICANT]))
        marks = (
            "White dots mark" if any((rows["t_q"] < SIGNIFICANT).any() for _, rows in heads) else "None has"
        )
        caption = (
            f"{what} {marks} q < {SIGNIFICANT}, with the false discovery rate taken over all features. "
            f"{_CHOSEN}{self.head.naming}"
        )
        return picture(name, caption, figure, self.artifacts.data_stamp)

    def _pair_maps(self, what: str, leading: _Leading, unit: str, least: float) -> Picture:
        figure, scale, heads = self._effect_heads(leading, unit, least)
        for ax, rows in heads:
            rows = rows.sort_values("effect_size", key=abs, kind="stable")
            self.head.outline(ax, {site: "black" for sites in rows["sites"][::-1] for site in sites})
            if len(shown := rows.tail(MOST_PAIRS)):
                arcs = [self._arc(*sites) for sites in shown["sites"]]
                widths = np.where(shown["t_q"] < SIGNIFICANT, 1.8, 0.9)
                inks = scale.to_rgba(shown["effect_size"].to_numpy())
                ax.add_collection(LineCollection(arcs, colors=inks, linewidths=widths), autolim=False)
        caption = (
            f"{what} Each head shows up to {MOST_PAIRS} pairs with the largest effects, and thick lines have "
            f"q < {SIGNIFICANT}. {_CHOSEN}{self.head.naming}"
        )
        return picture("scalp_pairs", caption, figure, self.artifacts.data_stamp)

    def _arc(self, first: str, second: str) -> np.ndarray:
        """Bowed, since a straight line from T7 to T8 would hide one from C3 to C4."""
        start, end = (
            complex(*spot) for spot in sorted(self.head.positions[site] for site in (first, second))
        )
        along = np.linspace(0, 1, 21)
        points = start + (end - start) * (along + 0.4j * along * (1 - along))
        return np.column_stack([points.real, points.imag])

    def _score_map(self, scores: pd.Series) -> Figure:
        figure, ax = panels(LARGE, LARGE + 0.5)
        chance = self.artifacts.chance
        scale = ScalarMappable(Normalize(chance, min(1, max(scores.max() + 0.05, chance + 0.3))), "YlGnBu")
        self.head.paint(ax, scores, scale)
        colour_bar(figure, scale, ax, "Balanced accuracy", location="bottom", extend="min")
        return figure

    def _red(self) -> str:
        first, *others = self.artifacts.contrasted
        return f"Red is higher in the class {'of that row than in the rest' if others else first}."


def why_unplaced(artifacts: RunArtifacts) -> str:
    """The end of a sentence about channels that have no position."""
    remedy = " If they are a cap's own numbers, name the cap in dataset.montage."
    return "no 10-05 position has such a name." + remedy * bool(artifacts.provenance["signals"])


def _score_chart(scores: pd.Series, chance: float) -> Figure:
    figure, ax = panels(4.2, 0.7 + 0.2 * len(scores))
    ax.hlines(range(len(scores)), chance, scores, BLUE, alpha=0.4)
    ax.plot(scores, range(len(scores)), "o", color=BLUE, clip_on=False)
    ax.axvline(chance, **REFERENCE)
    name_rows(ax, [wrapped(name, 24, 1) for name in scores.index])
    ax.set(xlim=(min(chance, scores.min()) - 0.05, 1), xlabel="Balanced accuracy")
    return figure
