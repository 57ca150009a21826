"""A run's score once more, in the forms that MLflow's pages can show.

MLflow cuts a long heading short, prints every digit, ranks whatever has the metric that it sorts by, and
compares runs by each metric's last step. So a run also logs a few short metrics, which no command reads as
a score.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from eegplat.evaluation.targets import TARGETS

#: The short name of the one metric that the table shows beside the score.
BESIDE = {"subject/roc_auc": "auc", "subject/mae": "mae"}
#: With more folds, as when each subject is one, their scores would bury the others.
MOST_FOLDS = 25
DIGITS = 3


@dataclass(frozen=True)
class ScoreColumns:
    """The names of the short metrics. Each `target` has its own, so two targets are never ranked together."""

    target: str = ""

    @property
    def suffix(self) -> str:
        return "_" + re.sub(r"[^\w-]", "_", self.target)[:100] if self.target else ""

    @property
    def ranked(self) -> tuple[str, str, str]:
        """The score and the ends of its interval. A leaky run has none of them, and so comes last."""
        return f"score{self.suffix}", f"low{self.suffix}", f"high{self.suffix}"

    @property
    def leaky(self) -> str:
        return f"leaky_score{self.suffix}"

    def are_in(self, metrics: Collection[str]) -> bool:
        return self.ranked[0] in metrics or self.leaky in metrics


def columns_of(params: Mapping[str, str]) -> ScoreColumns:
    target = params.get("target", "null")
    return ScoreColumns("" if target == "null" else target)


def headline_of(metrics: Collection[str]) -> str:
    """The metric that a run is ranked by, if it has one. Unlike the tag, this cannot be edited."""
    return next((name for name in TARGETS if name in metrics), "")


def table_scores(params: Mapping[str, str], metrics: Mapping[str, float], leaky: bool) -> dict[str, float]:
    """The metrics for the table of runs, rounded."""
    columns, headline = columns_of(params), headline_of(metrics)
    if leaky:
        names = {headline: columns.leaky}
    else:
        names = dict(zip((headline, f"{headline}_low", f"{headline}_high"), columns.ranked, strict=True))
        names |= BESIDE
    return {short: round(metrics[name], DIGITS) for name, short in names.items() if name in metrics}


def fold_scores(series: Mapping[str, Sequence[tuple[int, float]]]) -> dict[str, float]:
    """For the page that compares runs: each fold's score, and which fold the `fold/` metrics show there.

    That page sorts the metrics by name and shows six at a time, so these names come early.
    """
    last = max((step for name in series if name.startswith("fold/") for step, _ in series[name]), default=0)
    if not last:
        return {}
    scores = series.get(headline_of(series).replace("subject/", "fold/"), []) if last < MOST_FOLDS else []
    each = {f"each_fold/{step + 1:02}": round(score, DIGITS) for step, score in scores}
    return {"fold/LAST_FOLD_ONLY": last + 1, **each}


def score_text(metrics: Mapping[str, float], leaky: bool) -> str:
    """Such as `score 0.912`."""
    return f"{'LEAKY' if leaky else 'score'} {metrics[headline_of(metrics)]:.{DIGITS}f}"
