"""The part of a report on whether a classifier's probabilities can be taken at face value, and acted on."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eegplat.output.tables import Table, number
from eegplat.reporting.figures.drawing import BLUE, GREY, REFERENCE, panels, picture, wrapped
from eegplat.reporting.page import Picture
from eegplat.reporting.supported import only_for
from eegplat.statistics import probabilities
from eegplat.statistics.probabilities import Estimate
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_CURVES_ACROSS = 2
_STATISTICS = (
    probabilities.brier_score,
    probabilities.calibration_slope,
    probabilities.calibration_intercept,
)


def calibration_estimates(artifacts: RunArtifacts, name: str) -> list[Estimate]:
    """The Brier score, slope and intercept of one class against the rest, as means over the repeats."""
    each = [
        [
            statistic(*_one_class(artifacts, votes, name), votes["subject"].to_numpy())
            for statistic in _STATISTICS
        ]
        for votes in _repeats(artifacts, name)
    ]
    if not each:
        return [Estimate(np.nan, np.nan)] * len(_STATISTICS)
    return [Estimate(*np.mean([(e.value, e.error) for e in own], axis=0)) for own in zip(*each, strict=True)]


@only_for("classes")
def calibration_table(artifacts: RunArtifacts) -> Iterator[Table]:
    rows = []
    for name in artifacts.contrasted:
        brier, slope, intercept = calibration_estimates(artifacts, name)
        share = _trained_at(artifacts, name)
        guessing = number(share * (1 - share))
        rows.append([name, _cell(brier, ".3f", 0), guessing, _cell(slope, ".2f"), _cell(intercept, ".2f")])
    weighing = "equally" if artifacts.balanced else "by their size"
    caption = (
        f"Calibration of the {artifacts.voter}s' votes, with 95 % intervals. The classes are weighted "
        f"{weighing}, as in training. A lower Brier score is better. A slope below 1 means that the "
        "probabilities are too extreme, and one above 1 that they are too cautious. An intercept below "
        "0 means that they are too high."
    )
    if any("not defined" in row for row in rows):
        caption += (
            " A slope is not defined if the probabilities separate the classes fully, or are all equal."
        )
    caption += f" The {artifacts.group_word}s are pooled here." * bool(artifacts.group_word)
    yield Table(caption, ["Class", "Brier score", "Brier of a guess", "Slope", "Intercept"], rows)


def decision_curve(artifacts: RunArtifacts, name: str, prevalence: float) -> pd.Series:
    """The net benefit by threshold, as the mean over the repeats."""
    # Up to ten times the odds of the condition, which is where a test that is worth making can lead.
    highest = min(0.95, 10 * prevalence / (1 + 9 * prevalence))
    thresholds, curves = np.linspace(0, highest, 201), []
    for votes in _repeats(artifacts, name):
        hit, predicted, weights = _one_class(artifacts, votes, name)
        risks = probabilities.shifted(predicted, _trained_at(artifacts, name), prevalence)
        curves.append(probabilities.net_benefit(hit, risks, weights, prevalence, thresholds))
    return pd.Series(np.mean(curves, axis=0) if curves else np.nan, thresholds)


@only_for("classes")
def decision_curves(artifacts: RunArtifacts, prevalences: Sequence[float]) -> Iterator[Picture]:
    if not (cases := [(name, share) for name in artifacts.contrasted for share in prevalences]):
        return
    across = min(len(cases), MOST_CURVES_ACROSS)
    down = -(-len(cases) // across)
    figure, axes = panels(3.4 * across, 2.5 * down + 0.3, down, across, squeeze=False)
    for ax, (name, share) in zip(axes.flat, cases, strict=False):
        curve = decision_curve(artifacts, name, share)
        risk = curve.index.to_numpy()
        ax.plot(100 * risk, 100 * curve, color=BLUE, label="The model")
        ax.plot(100 * risk, 100 * (share - (1 - share) * risk / (1 - risk)), color=GREY, label="Everyone")
        ax.axhline(0, label="No one", **REFERENCE)
        ax.set(xlim=(0, 100 * risk[-1]), ylim=(-25 * share, 108 * share), xlabel="Risk at which one acts (%)")
        ax.set(
            ylabel="Net benefit per 100 people", title=f"{wrapped(name, 24, 1)}, prevalence {100 * share:g} %"
        )
    for ax in axes.flat[len(cases) :]:
        ax.set_visible(False)
    figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=3, handlelength=1.5)
    caption = (
        "Decision curve. The net benefit is the number of cases found, less the false alarms weighted by "
        "the odds of the threshold. The model helps where it lies above acting on everyone and on no one. "
        "Its odds and the weights of the classes are shifted to the stated prevalence, which is right only "
        "if patients and controls there are like this cohort's."
    )
    yield picture("decision_curve", caption, figure, artifacts.stamp)


def _repeats(artifacts: RunArtifacts, name: str) -> Iterator[pd.DataFrame]:
    """The votes of each repeat that tested both this class and another."""
    return (
        votes for _, votes in artifacts.votes.groupby("repeat") if 0 < (votes["label"] == name).mean() < 1
    )


def _one_class(
    artifacts: RunArtifacts, votes: pd.DataFrame, name: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sizes = votes.groupby("label")["label"].transform("size").to_numpy()
    weights = 1 / sizes if artifacts.balanced else np.ones(len(votes))
    return (votes["label"] == name).to_numpy(), votes[f"p_{name}"].to_numpy(), weights


def _trained_at(artifacts: RunArtifacts, name: str) -> float:
    """The share of the class that the probabilities assume."""
    if artifacts.balanced:
        return 1 / len(artifacts.classes)
    counts = artifacts.provenance["subjects"]
    return counts[name] / sum(counts.values())


def _cell(estimate: Estimate, form: str, least: float = -np.inf) -> str:
    if np.isnan(estimate.value):
        return "not defined"
    low, high = estimate.interval
    return f"{number(estimate.value, form)} ({number(max(low, least), form)} to {number(high, form)})"
