"""How much would selecting features before the split flatter this pipeline?"""

from dataclasses import dataclass, replace
from typing import Any

from eegplat.audit.finding import AuditedRun, Finding
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.fitting import fit_transformers
from eegplat.evaluation.rows import Block
from eegplat.kinds.learners import Selector
from eegplat.registry.discovery import Registered, Step

STAND_IN_COLUMNS = 10


@dataclass(frozen=True)
class _BestColumns(Selector):
    """Stands in for a selector in a run that has none."""

    rating: Any

    def build(self, seed: int) -> Any:
        from eegplat.evaluation.estimators import BestColumns

        return BestColumns(STAND_IN_COLUMNS, self.rating)


def selection_findings(run: AuditedRun) -> list[Finding]:
    method, evaluation, workers, once = run.method, run.evaluation, run.workers, run.splitter.once()
    if (rows := evaluation.rows).signal:
        text = "The checks of selection and identity need features, and this run learns from windows."
        return [Finding("selection", text)]
    tuning = {
        key: values for key, values in method.grid.items() if key.startswith(method.learner.origin.prefix)
    }
    inside = evaluation.first_repeat()
    what = "Selecting features"
    if not method.selectors:
        origin = Registered("selector", "best", _BestColumns, "eegplat", "")
        method = replace(method, selectors=[Step(origin, _BestColumns(rows.target.column_scores), "")])
        inside = cross_validate(method, rows, once, workers, "Selecting inside the folds")
        what = f"This run selects no features. Selecting the best {STAND_IN_COLUMNS}"
    _, values, names, _ = fit_transformers(method, rows, once.by_window)
    chosen = replace(
        rows,
        blocks={
            "features": Block(values, names),
            **{n: b for n, b in rows.blocks.items() if b.role == "predictors"},
        },
    )
    before = cross_validate(
        replace(method, selectors=(), transforms=(), grid=tuning),
        chosen,
        once,
        workers,
        "Selecting beforehand",
    )
    fair, inflated = inside.score(), before.score()
    text = (
        f"{what} before the split would score {inflated:.2f}, against {fair:.2f} inside each fold: "
        f"an inflation of {inflated - fair:+.2f}."
    )
    metrics = {"selection_before_split_score": inflated, "selection_inflation": inflated - fair}
    return [Finding("selection", text, metrics)]
