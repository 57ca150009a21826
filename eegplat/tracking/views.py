"""Links into MLflow's interface, and the saved views that make its table of runs show scores."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import methodcaller
from typing import Any
from urllib.parse import quote

from eegplat.errors import UserError
from eegplat.evaluation.targets import TARGETS
from eegplat.registry.sources import digest
from eegplat.tracking.index import Query, RunEntry, select
from eegplat.tracking.store import Store, Study, Unreachable
from eegplat.tracking.stored_run import StoredRun, stored_run
from eegplat.tracking.table_scores import BESIDE, ScoreColumns, columns_of, table_scores
from eegplat.tracking.tags import has_result

#: Without it, MLflow opens its pages about language models.
TRAINING = "workflowType=machine_learning"
VIEW_TAG = "mlflow.sharedViewState."
STUDY_VIEW = "eegplat"
COMPARISON_VIEW = "eegplat-studies"
RUN_NAME = "attributes.`Run Name`"
STUDY_NAME = "attributes.`Experiment Name`"
COHORT = "tags.`cohort`"
#: MLflow keeps this column at the left, and no view can hide it.
DATE = "runDateAndNestInfo"
#: In pixels. The columns up to the first swept option fit a screen that is 1280 wide.
WIDTHS = {DATE: 72, STUDY_NAME: 130, "params.`features`": 130}
LETTER, WIDEST = 7, 330
MOST_OPTIONS = 12
UNSHOWN = ("study", "jobs", "scheduler", "resume", "plugins", "max_table_gb", "max_jobs", "report")


def study_view(
    store: Store, study: Study, options: Iterable[str] = (), scores: ScoreColumns | None = None
) -> str | None:
    """Save the study's view, with columns for these options besides those it has. Returns its key.

    Each target has a view of its own, which ranks by its `scores`.
    """
    scores = scores or ScoreColumns()
    columns = [*_score_columns(scores), *(f"metrics.`{name}`" for name in BESIDE.values())]
    return _saved(store, study, STUDY_VIEW + scores.suffix, scores, columns, options, {RUN_NAME: 300})


def study_links(
    store: Store, address: str, study: Study, runs: Sequence[RunEntry | StoredRun]
) -> dict[str, str]:
    """A link for each target of these runs, by its column. Diagnoses come first, under the empty name."""
    options = telling_options(runs)
    return {
        scores.target: study_link(address, study.id, study_view(store, study, options, scores))
        for scores in _score_columns_of(runs)
    }


def study_link(address: str, study_id: str, view: str | None = STUDY_VIEW) -> str:
    return f"{address}/#/experiments/{study_id}/runs?{_query(view)}"


def comparison_link(
    store: Store,
    address: str,
    studies: Sequence[Study],
    options: Iterable[str] = (),
    runs: Sequence[RunEntry | StoredRun] = (),
) -> str:
    """One table of several studies, ranked for the first target of `runs`. MLflow takes one study's view."""
    scores, *others = _score_columns_of(runs)
    *ranked, leaky = _score_columns(scores)
    pipeline = ["features", *(("regressor", "classifier") if scores.target else ("classifier", "regressor"))]
    columns = [*ranked, COHORT, *(f"params.`{key}`" for key in pipeline), leaky]
    columns += [*(f"metrics.`{other.ranked[0]}`" for other in others), STUDY_NAME]
    options = [option for option in options if option not in pipeline]
    longest = max((len(run.tags.get("cohort", "")) for run in runs), default=WIDEST)
    cohort_width = min(WIDEST, LETTER * longest + 20)
    widths = {RUN_NAME: 100 + WIDEST - max(cohort_width, 130), COHORT: cohort_width}
    views = [_saved(store, study, COMPARISON_VIEW, scores, columns, options, widths) for study in studies]
    ids = quote(json.dumps([study.id for study in studies], separators=(",", ":")))
    return f"{address}/#/compare-experiments/s?experiments={ids}&{_query(views[0])}"


def add_table_scores(store: Store, study: Study) -> None:
    """Give the runs of earlier releases the short metrics that the views rank by."""
    if not (store.server or store.writable):
        return
    runs = filter(has_result, select(store, [study.id], Query(finished=True)))
    for entry in [run for run in runs if not columns_of(run.params).are_in(run.metrics)]:
        from mlflow.entities import Metric

        with _if_allowed():
            scores = table_scores(entry.params, entry.metrics, stored_run(store, entry, study.name).leaky)
            points = [Metric(name, value, 0, 0) for name, value in scores.items()]
            store.ask(methodcaller("log_batch", entry.run_id, points, synchronous=True))


def swept(tags: Mapping[str, str], params: Mapping[str, str]) -> list[str]:
    """The options that a run's sweep varied."""
    return [key for key in tags.get("swept", "").split(",") if key in params and key not in UNSHOWN]


def telling_options(runs: Sequence[RunEntry | StoredRun]) -> list[str]:
    """Those that the runs' sweeps varied or, if none names any, those that differ between the runs."""
    named = dict.fromkeys(key for run in runs for key in swept(run.tags, run.params))
    return list(named) or _varied([run.params for run in runs])[:MOST_OPTIONS]


def _varied(params: Sequence[Mapping[str, str]]) -> list[str]:
    """The options that take several values among the runs that have them, and can change a score."""
    values: dict[str, set[str]] = {}
    for run in params:
        for key, value in run.items():
            values.setdefault(key, set()).add(value)
    differing = [key for key in values if len(values[key]) > 1 and key not in UNSHOWN]
    return sorted(differing, key=lambda key: key.count("."))


def _score_columns_of(runs: Sequence[RunEntry | StoredRun]) -> list[ScoreColumns]:
    found = {columns_of(run.params) for run in runs} or {ScoreColumns()}
    return sorted(found, key=lambda scores: scores.target)


def _score_columns(scores: ScoreColumns) -> list[str]:
    return [f"metrics.`{name}`" for name in (*scores.ranked, scores.leaky)]


def _query(view: str | None) -> str:
    return f"{TRAINING}&viewStateShareKey={quote(view)}" if view else TRAINING


def _saved(
    store: Store,
    study: Study,
    key: str,
    scores: ScoreColumns,
    columns: list[str],
    options: Iterable[str],
    widths: Mapping[str, int],
) -> str | None:
    """None if there is no such view, as in a store that cannot be written."""
    before = study.tags.get(VIEW_TAG + key)
    earlier = _as_we_saved_it(before) if before else {}
    if earlier is None:  # the user has saved her own view over ours
        return key
    wanted = [f"params.`{option}`" for option in options]
    shown = [name for name in earlier.get("selectedColumns", ()) if name.startswith("params.")]
    shown = [name for name in shown if name not in (*wanted, *columns)] + wanted
    columns = [*columns, *sorted(shown[-MOST_OPTIONS:])]
    state = {
        "selectedColumns": columns,
        "columnOrder": [RUN_NAME, DATE, *columns],  # ahead of the duration
        "columnWidths": {name: _width(name) for name in (DATE, *columns)} | dict(widths),
        "orderByKey": _score_columns(scores)[0],
        "orderByAsc": False,
    } | _charts(scores)
    after = json.dumps(state | {"eegplat": digest(state)})
    if after != before and (store.server or store.writable):
        if earlier.get("orderByKey") != state["orderByKey"]:
            add_table_scores(store, study)
        with _if_allowed():
            store.ask(methodcaller("set_experiment_tag", study.id, VIEW_TAG + key, after))
            return key
    return key if before else None


def _width(column: str) -> int:
    """Room for the heading, and for the arrow of a sorted column."""
    letters = len(column.partition(".")[2]) - 2
    least = 62 if column.startswith("metrics.") else 115
    return WIDTHS.get(column) or max(least, LETTER * letters + (50 if "`score" in column else 30))


def _charts(scores: ScoreColumns) -> dict[str, Any]:
    """The first charts of the chart view. MLflow adds one for every other metric below them."""
    common = {"metricSectionId": "scores", "runsCountToCompare": 10, "deleted": False, "isGenerated": False}
    folds = [f"fold/{kind.deciding[0]}" for kind in TARGETS.values()]
    line = {"type": "LINE", "xAxisKey": "step", "scaleType": "linear", "lineSmoothness": 0}
    charts: list[dict[str, Any]] = [
        {"type": "BAR", "metricKey": scores.ranked[0]},
        *(line | {"metricKey": name} for name in folds),
    ]
    return {
        "compareRunCharts": [common | chart | {"uuid": chart["metricKey"]} for chart in charts],
        "compareRunSections": [{"uuid": "scores", "name": "Scores", "display": True, "isReordered": True}],
        "isAccordionReordered": True,
    }


def _as_we_saved_it(view: str) -> dict[str, Any] | None:
    """The state of a view that nobody has changed since, or else None."""
    try:
        state = json.loads(view)
        return state if state.pop("eegplat") == digest(state) else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


@contextmanager
def _if_allowed() -> Iterator[None]:
    """A server may let a user log her own runs, and change nothing else."""
    try:
        yield
    except Unreachable:
        raise
    except UserError:
        return
