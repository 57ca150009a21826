"""Figures of a run's out-of-fold predictions."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegplat.reporting.figures.drawing import (
    BLUE,
    GREY,
    REFERENCE,
    colour,
    legible_on,
    name_rows,
    panels,
    picture,
    wrapped,
)
from eegplat.reporting.page import Picture
from eegplat.statistics.intervals import Z
from eegplat.tracking.run_artifacts import RunArtifacts

METRIC_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "roc_auc": "ROC AUC",
}
SIDE, HEIGHT = 3.0, 2.8
_MOST_NAMED = 30


def confusion(artifacts: RunArtifacts) -> Picture:
    classes, votes = artifacts.classes, artifacts.votes
    counts = pd.crosstab(votes["label"], votes["decided"]).reindex(index=classes, columns=classes)
    counts = counts.fillna(0).to_numpy() / artifacts.repeats
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-12)
    many = len(classes) > 2
    extra = 0.45 * max(0, len(classes) - 3)
    figure, ax = panels(SIDE + extra, HEIGHT + extra)
    cells = ax.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white", linewidth=1.5)
    for (row, column), share in np.ndenumerate(shares):
        ink = {"color": legible_on(cells.to_rgba(share)), "size": 7.5 if many else 10}
        text = f"{round(counts[row, column], 1):g}\n({share:.0%})"
        ax.text(column + 0.5, row + 0.5, text, ink, ha="center", va="center")
    middles, names = np.arange(len(classes)) + 0.5, [wrapped(name, 15) for name in classes]
    slanted = many and max(map(len, classes)) > 7
    ax.set_xticks(middles, names, rotation=35 * slanted, ha="right" if slanted else "center")
    ax.set_yticks(middles, names, rotation=0 if many else 90, va="center", multialignment="center")
    ax.set(xlabel="Predicted class", ylabel="True class", ylim=(len(classes), 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    counted = f"{artifacts.voter}s{artifacts.averaged}"
    caption = f"Confusion matrix. Counts of {counted}, with their share of the true class."
    if word := artifacts.group_word:
        caption += f" It pools all {word}s, whereas the scores are means within {word}s."
    return picture("confusion", caption, figure, artifacts.stamp)


def roc(artifacts: RunArtifacts) -> Picture:
    from sklearn.metrics import auc, roc_curve

    figure, ax = _unit_square("1 \N{MINUS SIGN} specificity", "Sensitivity")
    part, votes = artifacts.group_word or "repeat", artifacts.votes
    if artifacts.group_word:
        votes = votes[votes.groupby("group")["label"].transform("nunique") == len(artifacts.classes)]
    grid, lines, names = np.linspace(0, 1, 501), [], []
    for name in artifacts.contrasted:
        ink = _ink(artifacts, name)
        curves = [
            roc_curve(cast["label"] == name, cast[f"p_{name}"].round(12))[:2]
            for _, cast in votes.groupby(["repeat", "group"])
            if 0 < (cast["label"] == name).mean() < 1
        ]
        if not curves:
            continue
        shown = curves[0]
        if curves[1:]:
            shown = np.r_[0, grid], np.r_[0, np.mean([np.interp(grid, *curve) for curve in curves], axis=0)]
            for curve in curves:
                ax.plot(*curve, color=ink, alpha=0.2, linewidth=0.6)
        lines += ax.plot(*shown, color=ink)
        names.append(f"{wrapped(name, 16, 1)}: AUC {np.mean([auc(*curve) for curve in curves]):.2f}")
    _legend(ax, lines, names, "lower right")
    caption = f"ROC curve of the {artifacts.voter}s' votes, {_contrasts(artifacts)}."
    caption += f" Thin lines are the {part}s, and the thick one is their mean." * (
        len(ax.lines) > len(lines) + 1
    )
    return picture("roc", caption, figure, artifacts.stamp)


def calibration(artifacts: RunArtifacts) -> Picture:
    columns = [f"p_{name}" for name in artifacts.classes]
    votes = artifacts.votes.groupby(["voter", "label"], as_index=False)[columns].mean()
    # Where training weighs the classes equally, its probabilities are those of a balanced cohort.
    sizes = votes.groupby("label")["voter"].transform("size").to_numpy()
    weight = 1 / sizes if artifacts.balanced else np.ones(len(votes))
    count = int(np.clip(len(votes) // 15, 3, 10))
    figure, ax = _unit_square("Predicted probability", "Observed share")
    lines = []
    for name in artifacts.contrasted:
        predicted, hit = votes[f"p_{name}"].to_numpy().round(12), (votes["label"] == name).to_numpy()
        bins = np.searchsorted(np.quantile(predicted, np.arange(1, count) / count), predicted)
        bins = np.unique(bins, return_inverse=True)[1]
        total = np.bincount(bins, weight)
        x, y = (np.bincount(bins, weight * values) / total for values in (predicted, hit))
        lines += ax.plot(x, y, "o-", color=_ink(artifacts, name), clip_on=False)
        if len(artifacts.classes) == 2 and artifacts.voter == "subject":
            k = Z**2 * np.bincount(bins, weight**2) / total**2  # Wilson's interval, for Kish's effective size
            half = np.sqrt(k * y * (1 - y) + k**2 / 4)
            ax.vlines(x, (y + k / 2 - half) / (1 + k), (y + k / 2 + half) / (1 + k), BLUE, linewidth=0.8)
    if lines[1:]:
        _legend(ax, lines, [wrapped(name, 16, 1) for name in artifacts.classes], "upper left")
    caption = (
        f"Calibration, {_contrasts(artifacts)}. {artifacts.voter.capitalize()}s are binned by quantile, "
        f"and the classes weigh {'equally' if artifacts.balanced else 'by their size'}, as in training."
    )
    caption += " Bars are 95 % intervals." * bool(ax.collections)
    return picture("calibration", caption, figure, artifacts.stamp)


def fold_scores(artifacts: RunArtifacts) -> Picture:
    run = artifacts.run
    shown = [metric for metric in METRIC_NAMES if f"subject/{metric}" in run.metrics]
    has_folds = len(run.history("fold/balanced_accuracy")) > 1
    figure, ax = panels(3.6, HEIGHT)
    for row, metric in enumerate(shown):
        score, low, high = (run.metrics[f"subject/{metric}{end}"] for end in ("", "_low", "_high"))
        ax.plot([low, high], [row, row], color=BLUE, clip_on=False)
        ax.plot(score, row, "D", color=BLUE, clip_on=False)
        if has_folds:
            folds = list(run.history(f"fold/{metric}").values())
            heights = row + np.linspace(0.18, 0.42, len(folds))
            ax.scatter(folds, heights, s=7, color=GREY, alpha=0.7, linewidths=0, clip_on=False)
    ax.vlines(artifacts.chance, -0.45, 0.45, **REFERENCE)
    name_rows(ax, [wrapped(METRIC_NAMES[metric], 12) for metric in shown])
    ax.set(xlim=(-0.03, 1.02), xlabel=f"Score on the {artifacts.voter}s' votes")
    folds_note = "Grey dots are single folds." if has_folds else "Too few folds hold every class to be shown."
    caption = f"Scores with 95 % intervals over subjects. {folds_note} The dashed line is chance."
    return picture("fold_scores", caption, figure, artifacts.stamp)


def subject_scores(artifacts: RunArtifacts) -> Picture:
    table = artifacts.subject_results
    figure, ax = panels(5.6, HEIGHT)
    size = float(np.clip(1100 / len(table), 4, 20))
    keys, names = [], []
    for name, group in table.groupby("label"):
        ink = colour(artifacts.classes.index(name))
        ax.vlines(group.index, artifacts.chance, group["own"], ink, linewidth=0.6, alpha=0.4)
        faces = np.where(group["right"] > 0.5, ink, "white")
        ax.scatter(group.index, group["own"], size, faces, edgecolors=ink, linewidths=0.7, zorder=3)
        keys.append(Line2D([], [], color=ink, marker="o", linestyle=""))
        names.append(f"{wrapped(str(name), 20, 1)} ({len(group)})")
    ax.axhline(artifacts.chance, **REFERENCE)
    named = table["subject"] if len(table) <= _MOST_NAMED else table["subject"][:0]
    ax.set_xticks(named.index, [wrapped(name, 12, 1) for name in named], rotation=90, size=6.5)
    ax.set(ylim=(-0.03, 1.03), xlabel="Subjects, sorted within class", ylabel="Probability of the true class")
    figure.legend(keys, names, loc="outside upper center", ncols=3, handletextpad=0.1)
    caption = (
        f"Each tested subject's mean probability of the true class{artifacts.averaged}. "
        "A hollow dot was wrong in half of its votes or more."
    )
    caption += " A subject has a dot for each of its labels." * (artifacts.voter == "recording")
    return picture("subject_scores", caption, figure, artifacts.stamp)


def _unit_square(across: str, up: str) -> tuple[Figure, Axes]:
    figure, ax = panels(SIDE, HEIGHT)
    ax.plot([0, 1], [0, 1], **REFERENCE)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel=across, ylabel=up)
    ax.set(xticks=np.linspace(0, 1, 6), yticks=np.linspace(0, 1, 6))
    return figure, ax


def _legend(
    ax: Axes, lines: list[Line2D], names: list[str], corner: Literal["lower right", "upper left"]
) -> None:
    """In a corner, or beside the axes if it would cover the curves."""
    if len(lines) <= 3:
        ax.legend(lines, names, loc=corner, handlelength=1.2, borderaxespad=0.2)
        return
    ax.legend(lines, names, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.set_figwidth(SIDE + 0.4 + 0.06 * max(map(len, names)))


def _ink(artifacts: RunArtifacts, name: str) -> str:
    return colour(artifacts.contrasted.index(name))


def _contrasts(artifacts: RunArtifacts) -> str:
    first, *others = artifacts.contrasted
    return "each class against the rest" if others else artifacts.contrast(first)
