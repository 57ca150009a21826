"""The matrix of scores when a method is trained on one cohort and tested on another."""

from collections.abc import Iterator

import numpy as np
from matplotlib.patches import Rectangle

from eegplat.evaluation.transfer import OTHERS
from eegplat.output.tables import number
from eegplat.reporting.doubts import Scores
from eegplat.reporting.figures.drawing import PAGE_WIDTH, legible_on, name_rows, panels, picture, wrapped
from eegplat.reporting.page import Picture
from eegplat.reporting.score_tables import transfer_axes
from eegplat.tracking.run_artifacts import RunArtifacts

#: Beyond these numbers of cohorts, a cell has no room for its interval, or for its score.
MOST_WITH_INTERVALS, MOST_WITH_SCORES = 6, 16


def transfer_matrix(artifacts: RunArtifacts) -> Iterator[Picture]:
    scores = Scores(artifacts.run.metrics)
    trained, tested = transfer_axes(scores)
    if not trained:
        return
    values = np.array(
        [[scores.metrics.get(f"transfer/{a}/{b}/{scores.metric}", np.nan) for b in tested] for a in trained]
    )
    roomy = len(tested) <= MOST_WITH_INTERVALS
    figure, ax = panels(
        min(PAGE_WIDTH, 2.2 + 0.95 * len(tested)), min(8.0, 1.0 + (0.55 if roomy else 0.3) * len(trained))
    )
    image = ax.imshow(values, cmap="Blues", vmin=scores.chance, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        prefix = f"transfer/{trained[row]}/{tested[column]}"
        if trained[row] == tested[column]:
            ax.add_patch(Rectangle((column - 0.48, row - 0.47), 0.96, 0.94, fill=False, linewidth=1.2))
        if len(tested) <= MOST_WITH_SCORES:
            known = not np.isnan(value)
            text = (
                scores.in_words(prefix).replace(" (", "\n").removesuffix(")")
                if known and roomy
                else number(value, ".2f")
            )
            ink = legible_on(image.to_rgba(value)) if known else "black"
            weight = "bold" if known and scores.beats_chance(prefix) else "normal"
            ax.text(
                column, row, text, color=ink, weight=weight, size=7 if roomy else 6, ha="center", va="center"
            )
    name_rows(ax, [wrapped("all the others" if name == OTHERS else name, 16, 1) for name in trained])
    names = [wrapped(name, 12, 2) if roomy else wrapped(name, 16, 1) for name in tested]
    ax.set_xticks(range(len(tested)), names, rotation=0 if roomy else 90)
    ax.set(xlabel="Tested on", ylabel="Trained on", ylim=(len(trained) - 0.5, -0.5))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.colorbar(image, label=scores.target.title(), extend="min", aspect=14).outline.set_linewidth(0.5)
    caption = (
        "Scores across cohorts. A framed cell is at home: it tests new people of the training cohort. "
        "White is chance or less, and a score is bold if its 95 % interval is above chance."
    )
    yield picture("transfer", caption, figure, artifacts.stamp)
