"""How much would selecting features before the split flatter this pipeline?"""

from dataclasses import replace
from typing import Any

from eegplat.audit.finding import Finding
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.fitting import Method, fit_transformers
from eegplat.evaluation.protocols import Protocol
from eegplat.parallel import Workers
from eegplat.registry.discovery import Registered
from eegplat.registry.kinds import Selector

STAND_IN_COLUMNS = 10


class _BestColumns(Selector):
    """Stands in for a selector in a run that has none."""

    def build(self, seed: int) -> Any:
        from eegplat.evaluation.estimators import BestColumns

        return BestColumns(STAND_IN_COLUMNS)


def selection_finding(
    method: Method, evaluation: Evaluation, protocol: Protocol, workers: Workers
) -> Finding:
    rows, once = evaluation.rows, replace(protocol, repeats=1)
    tuning = {key: values for key, values in method.grid.items() if key.startswith("classifier.")}
    inside = evaluation.first_repeat()
    what = "Selecting features"
    if not method.selectors:
        method = replace(
            method, selectors=[Registered("selector", "best", _BestColumns, "eegplat", "").configured({})]
        )
        inside = cross_validate(method, rows, once, workers, "Selecting inside the folds")
        what = f"This run selects no features. Selecting the best {STAND_IN_COLUMNS}"
    _, values, names, _ = fit_transformers(method, rows, protocol.by_window)
    chosen = replace(rows, values=values, columns=names, covariates=0)
    before = cross_validate(
        replace(method, selectors=(), grid=tuning), chosen, once, workers, "Selecting beforehand"
    )
    fair, inflated = inside.score("subject"), before.score("subject")
    text = (
        f"{what} before the split would score {inflated:.2f}, against {fair:.2f} inside each fold: "
        f"an inflation of {inflated - fair:+.2f}."
    )
    return Finding(
        "selection", text, {"selection_before_split_score": inflated, "selection_inflation": inflated - fair}
    )
