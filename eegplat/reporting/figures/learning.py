"""What the folds learnt: selected and ranked features, tuned options, losses and the learning curve."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eegplat.configuration.settings import as_typed
from eegplat.reporting.evidence import Evidence
from eegplat.reporting.figures.drawing import BLUE, REFERENCE, colour, name_rows, panels, picture, wrapped
from eegplat.reporting.page import Block, Picture, Table

MOST_FEATURES = 15
WIDTH = 4.6


def learning(evidence: Evidence) -> Iterator[Block]:
    """Those that the run has."""
    for part in (_selection, _ranking, _losses, _learning_curve, _tuned):
        yield from part(evidence)


def _selection(evidence: Evidence) -> Iterator[Picture]:
    folds = evidence.choices["folds"]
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
    yield picture("selection", caption, figure, evidence.stamp)


def _ranking(evidence: Evidence) -> Iterator[Picture]:
    orders = [fold["ranking"] for fold in evidence.choices["folds"] if fold["ranking"]]
    if not orders:
        return
    ranks = pd.DataFrame([{name: rank for rank, name in enumerate(order, 1)} for order in orders])
    medians = ranks.median().sort_values(kind="stable").head(MOST_FEATURES)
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
    yield picture("ranking", caption, figure, evidence.stamp)


def _losses(evidence: Evidence) -> Iterator[Picture]:
    final = evidence.choices["final"]["losses"]
    if not final:
        return
    figure, ax = panels(WIDTH, 2.6)
    for index, (name, curve) in enumerate(final.items()):
        for fold in evidence.choices["folds"]:
            own = fold["losses"].get(name, [])
            ax.plot(range(1, len(own) + 1), own, color=colour(index), alpha=0.25, linewidth=0.6)
        ax.plot(range(1, len(curve) + 1), curve, color=colour(index), label=name.capitalize())
    ax.set(xlabel="Training step", ylabel="Loss")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.legend()
    caption = (
        "Loss in training. Thin lines are the folds, and thick ones the final model, fitted on all subjects."
    )
    yield picture("loss", caption, figure, evidence.stamp)


def _learning_curve(evidence: Evidence) -> Iterator[Picture]:
    if "learning_curve/balanced_accuracy" not in evidence.run.metrics:
        return
    curve = evidence.run.history("learning_curve/balanced_accuracy")
    figure, ax = panels(WIDTH, 2.6)
    ax.plot(list(curve), list(curve.values()), "o-", color=BLUE, clip_on=False)
    ax.axhline(evidence.chance, **REFERENCE)
    ax.set(xlabel="Training subjects", ylabel="Balanced accuracy", xticks=list(curve))
    ax.set_ylim(min(evidence.chance, *curve.values()) - 0.05, 1)
    caption = "Learning curve, on the test sets of the first repeat. The dashed line is chance."
    yield picture("learning_curve", caption, figure, evidence.stamp)


def _tuned(evidence: Evidence) -> Iterator[Table]:
    folds, rows = evidence.choices["folds"], []
    for option, final in evidence.choices["final"]["tuned"].items():
        chosen = Counter(as_typed(fold["tuned"][option]) for fold in folds)
        tally = ", ".join(f"{value} ({count} of {len(folds)})" for value, count in chosen.most_common())
        rows.append([option, tally, as_typed(final)])
    if rows:
        header = ["Option", "Chosen in the folds", "Final model"]
        yield Table("Tuned choices. Each fold searched within its own training set.", header, rows, texts=3)
