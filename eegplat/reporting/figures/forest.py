"""Forest plots: a method's score in each cohort, and pooled over them."""

from collections.abc import Iterator, Sequence

import numpy as np

from eegplat.comparison.over_cohorts import PREDICTION_NOTE, PooledMethod
from eegplat.comparison.pooled_tables import I2, percent
from eegplat.comparison.run_table import SCORE
from eegplat.output.tables import number
from eegplat.reporting.figures.drawing import BLUE, COLOURS, name_rows, panels, picture, wrapped
from eegplat.reporting.figures.study import row_pitch, score_axis, stamp, with_interval, write_beside
from eegplat.reporting.page import Picture

#: For each question, the best few methods are drawn. The table holds them all.
MOST_METHODS = 4


def forest_plots(methods: Sequence[PooledMethod]) -> Iterator[Picture]:
    """One for each method. Those that answer one question share their axis."""
    place = 0
    for question in dict.fromkeys(own.question for own in methods):
        shown = [own for own in methods if own.question == question][:MOST_METHODS]
        ends = [[own.result.low, own.result.prediction_low, *own.runs[SCORE[1]]] for own in shown]
        for own in shown:
            place += 1
            yield _forest(f"forest_{place}", own, np.nanmin(np.concatenate(ends)))


def _forest(name: str, method: PooledMethod, lowest: float) -> Picture:
    runs, pooled, count = method.runs, method.result, len(method.runs)
    title = wrapped(method.method, 90, 4)
    has_range = not np.isnan(pooled.prediction_low)
    names = [f"{wrapped(run.cohort, 40, 4)}, n = {run.n_subjects}" for run in runs.itertuples()]
    names += [f"Pooled, {I2} = {percent(pooled.i2)}", *["Trained anew in another cohort"] * has_range]
    figure, ax = panels(7.0, 0.7 + 0.15 * len(title.splitlines()) + row_pitch(names) * len(names))
    name_rows(ax, names)
    score_axis(ax, method.target, lowest)
    left = ax.get_xlim()[0]
    for row, (estimate, weight) in enumerate(zip(runs[SCORE].to_numpy(), pooled.weights, strict=True)):
        score, low, high = np.maximum(estimate, left)
        ax.plot([low, high], [row, row], color=BLUE, linewidth=1, clip_on=False)
        ax.plot(
            score, row, "s", color=BLUE, markersize=7 * np.sqrt(weight / max(pooled.weights)), clip_on=False
        )
        write_beside(ax, row, with_interval(*estimate))
    ax.axhline(count - 0.5, color="0.85", linewidth=0.7)
    corners = np.maximum([pooled.low, pooled.estimate, pooled.high, pooled.estimate], left)
    ax.fill(corners, count + np.array([0, -0.3, 0, 0.3]), color="black", linewidth=0, zorder=3)
    write_beside(ax, count, with_interval(pooled.estimate, pooled.low, pooled.high), weight="bold")
    ax.get_yticklabels()[count].set_fontweight("bold")
    if has_range:
        ends = [pooled.prediction_low, pooled.prediction_high]
        ax.plot(np.maximum(ends, left), [count + 1] * 2, color=COLOURS[1], linewidth=3, solid_capstyle="butt")
        write_beside(ax, count + 1, " to ".join(number(end, ".2f" if end > -10 else ".2g") for end in ends))
    figure.suptitle(title, x=0.01, ha="left", size=8.5, weight="bold")
    caption = (
        f"{method.method} in each cohort, with 95 % intervals. A square's area is the cohort's weight, the "
        "diamond spans the 95 % interval of the pooled score, and the dashed line is chance."
    )
    caption += f" The orange bar is the 95 % prediction interval. {PREDICTION_NOTE}" * has_range
    return picture(name, caption, figure, stamp(runs))
