"""What the folds learnt: the spread of repeats, selected features, tuned options and curves."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eegplat.configuration.settings import as_typed
from eegplat.output.tables import Table
from eegplat.reporting.channel_scores import located
from eegplat.reporting.figures.drawing import (
    BLUE,
    PAGE_WIDTH,
    REFERENCE,
    colour,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Element, Picture
from eegplat.reporting.supported import made_by, only_for
from eegplat.statistics.classification import decided
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_FEATURES, MOST_PLACES, MOST_MEASURES = 15, 24, 30
#: Fewer repeats than this make no histogram.
LEAST_REPEATS = 10
WIDTH = 4.6


def learning(artifacts: RunArtifacts) -> Iterator[Element]:
    """Those that the run has."""
    parts = (_repeats, _selection, _every_feature, _score_curve, _ranking, _losses, _learning_curve, _tuned)
    return made_by(parts, artifacts.target, artifacts)


@only_for("classes")
def _repeats(artifacts: RunArtifacts) -> Iterator[Picture]:
    if artifacts.repeats < LEAST_REPEATS or not artifacts.has_window_scores:
        return
    predictions = artifacts.run.table("predictions.parquet")
    answers = decided(predictions[[f"p_{name}" for name in artifacts.classes]].to_numpy())
    right = predictions["label"] == np.array(artifacts.classes)[answers]
    accuracy, majority = right.groupby(predictions["repeat"]).mean(), artifacts.run.metrics["window/majority"]
    figure, ax = panels(WIDTH, 2.6)
    ax.hist(accuracy, min(15, accuracy.nunique()), color=BLUE, edgecolor="white", linewidth=0.5)
    ax.axvline(majority, **REFERENCE)
    ax.set(xlabel="Window accuracy", ylabel="Repeats")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    caption = (
        f"Window accuracy in {len(accuracy)} repeats of the split: {accuracy.mean():.3f} ± "
        f"{accuracy.std(ddof=0):.3f} (SD), from {accuracy.min():.3f} to {accuracy.max():.3f}. The dashed "
        "line is the majority rate. The repeats share their subjects, so this is no confidence interval."
    )
    yield picture("repeat_accuracy", caption, figure, artifacts.stamp)


def _selection(artifacts: RunArtifacts) -> Iterator[Picture]:
    folds = artifacts.choices["folds"]
    counts = Counter(name for fold in folds for name in fold["selected"])
    if not counts:
        return
    names, times = zip(*counts.most_common(MOST_FEATURES), strict=True)
    figure, ax = panels(WIDTH, 0.7 + 0.17 * len(names))
    ax.barh(range(len(names)), np.array(times) / len(folds), 0.7, color=BLUE)
    name_rows(ax, [wrapped(name, 44, 1) for name in names])
    ax.set(xlim=(0, 1), xlabel="Folds that selected it")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        f"Selection frequency. Of {len(counts)} features that any fold selected, these {len(names)} were "
        f"selected most often. Over {len(folds)} training {'folds' if folds[1:] else 'fold'}, "
        f"{round(counts.total() / len(folds), 1):g} were kept on average."
    )
    yield picture("selection", caption, figure, artifacts.stamp)


def _every_feature(artifacts: RunArtifacts) -> Iterator[Element]:
    """Also those that no fold selected."""
    folds = artifacts.choices["folds"]
    if len({tuple(fold["selected"]) for fold in folds}) < 2:
        return
    counts = pd.Series(Counter(name for fold in folds for name in fold["selected"]))
    if not counts.index.isin(artifacts.means.columns).all():  # components, which differ from fold to fold
        return
    shares = counts.reindex(artifacts.means.columns, fill_value=0) / len(folds)
    places = located(artifacts)
    grid = pd.DataFrame(
        {"measure": places["measure"], "place": places["sites"].map("-".join), "share": shares[places.index]}
    ).pivot_table("share", "measure", "place", sort=False)
    if len(places) == len(shares) and len(grid) <= MOST_MEASURES and len(grid.columns) <= MOST_PLACES:
        caption = f"Every feature's selection frequency, as a percentage of {len(folds)} training folds."
        yield picture("selection_by_place", caption, _share_map(grid), artifacts.stamp)
    ever = shares[shares > 0].sort_values(ascending=False, kind="stable")
    yield Table(
        f"Selection frequency of the {len(ever)} of {len(shares)} features that any fold selected",
        ["Feature", "Folds"],
        [[name, f"{share:.0%}"] for name, share in ever.items()],
        folded=True,
    )


def _share_map(shares: pd.DataFrame) -> Figure:
    figure, ax = panels(min(PAGE_WIDTH, 2.2 + 0.36 * max(4, len(shares.columns))), 1.1 + 0.2 * len(shares))
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares.to_numpy()):
        if share > 0:
            ink = legible_on(image.cmap(share))
            ax.text(
                column,
                row,
                f"{100 * share:.0f}",
                color=ink,
                size=7 if len(shares.columns) < 17 else 6,
                ha="center",
                va="center",
            )
    name_rows(ax, [wrapped(name, 36, 1) for name in shares.index])
    ax.set_xticks(range(len(shares.columns)), [wrapped(name, 12, 1) for name in shares.columns], rotation=90)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return figure


def _score_curve(artifacts: RunArtifacts) -> Iterator[Picture]:
    curves = [curve for fold in artifacts.choices["folds"] if (curve := fold.get("score_curve"))]
    if not curves:
        return
    scores = pd.DataFrame(curves).rename(columns=lambda index: index + 1)
    mean = scores.mean()[scores.count() >= len(scores) / 2]
    figure, ax = panels(WIDTH, 2.6)
    ax.plot(scores.T, color=BLUE, alpha=max(0.08, 0.8 / len(curves) ** 0.7), linewidth=0.6)
    ax.plot(mean, "o-", color=BLUE, markersize=3)
    ax.set(xlabel="Features chosen", ylabel="Validation accuracy")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    caption = (
        "Accuracy against the number of features chosen. Thin lines are the folds, and the thick one their "
        "mean, as far as half of them go. These validation rows chose the features, so test scores are lower."
    )
    yield picture("selection_curve", caption, figure, artifacts.stamp)


def _ranking(artifacts: RunArtifacts) -> Iterator[Element]:
    orders = [fold["ranking"] for fold in artifacts.choices["folds"] if fold["ranking"]]
    if not orders:
        return
    ranks = pd.DataFrame([{name: rank for rank, name in enumerate(order, 1)} for order in orders])
    every = ranks.agg(["median", "min", "max"]).T.sort_values("median", kind="stable")
    medians = every["median"].head(MOST_FEATURES)
    rows, ranks = range(len(medians)), ranks[medians.index]
    figure, ax = panels(WIDTH, 0.7 + 0.17 * len(medians))
    ax.hlines(rows, ranks.min(), ranks.max(), BLUE, alpha=0.4)
    ax.plot(medians, rows, "o", color=BLUE)
    name_rows(ax, [wrapped(name, 44, 1) for name in medians.index])
    ax.set(xlim=(0, None), xlabel="Rank (1 is best)")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    caption = (
        "The features that the selector ranked highest: the median and the range over the training folds."
    )
    yield picture("ranking", caption, figure, artifacts.stamp)
    yield Table(
        f"The ranks of all {len(every)} features over the training folds",
        ["Feature", "Median", "Best", "Worst"],
        [[name, *(f"{rank:g}" for rank in own)] for name, own in every.iterrows()],
        folded=True,
    )


def _losses(artifacts: RunArtifacts) -> Iterator[Picture]:
    final = artifacts.choices["final"]["losses"]
    if not final:
        return
    figure, ax = panels(WIDTH, 2.6)
    for index, (name, curve) in enumerate(final.items()):
        for fold in artifacts.choices["folds"]:
            own = fold["losses"].get(name, [])
            ax.plot(range(1, len(own) + 1), own, color=colour(index), alpha=0.25, linewidth=0.6)
        ax.plot(range(1, len(curve) + 1), curve, color=colour(index), label=name.capitalize())
    ax.set(xlabel="Training step", ylabel="Loss")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.legend()
    caption = (
        "Loss in training. Thin lines are the folds, and thick ones the final model, fitted on all subjects."
    )
    yield picture("loss", caption, figure, artifacts.stamp)


def _learning_curve(artifacts: RunArtifacts) -> Iterator[Picture]:
    if (key := f"learning_curve/{artifacts.target.deciding[0]}") not in artifacts.run.metrics:
        return
    curve = artifacts.run.history(key)
    figure, ax = panels(WIDTH, 2.6)
    ax.plot(list(curve), list(curve.values()), "o-", color=BLUE, clip_on=False)
    ax.axhline(artifacts.chance, **REFERENCE)
    ax.set(xlabel="Training subjects", ylabel=artifacts.target.title(), xticks=list(curve))
    ax.set_ylim(min(artifacts.chance, *curve.values()) - 0.05, 1)
    caption = "Learning curve, on the test sets of the first repeat. The dashed line is chance."
    yield picture("learning_curve", caption, figure, artifacts.stamp)


def _tuned(artifacts: RunArtifacts) -> Iterator[Table]:
    folds, rows = artifacts.choices["folds"], []
    for option, final in artifacts.choices["final"]["tuned"].items():
        chosen = Counter(as_typed(fold["tuned"][option]) for fold in folds)
        tally = ", ".join(f"{value} ({count} of {len(folds)})" for value, count in chosen.most_common())
        rows.append([option, tally, as_typed(final)])
    if rows:
        header = ["Option", "Chosen in the folds", "Final model"]
        yield Table("Tuned choices. Each fold searched within its own training set.", header, rows, texts=3)
