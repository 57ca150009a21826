"""Links into MLflow's interface, and the saved views that make its table of runs show scores."""

import json
from collections.abc import Iterable, Mapping, Sequence
from operator import methodcaller
from urllib.parse import quote

from eegplat.errors import UserError
from eegplat.evaluation.targets import Classes
from eegplat.registry.sources import digest
from eegplat.tracking.index import RunEntry
from eegplat.tracking.store import Store, Study, Unreachable
from eegplat.tracking.stored_run import StoredRun

#: Without it, MLflow opens its pages about language models.
TRAINING = "workflowType=machine_learning"
VIEW_TAG = "mlflow.sharedViewState."
STUDY_VIEW = "eegplat"
COMPARISON_VIEW = "eegplat-studies"
SCORES = [
    f"metrics.`{name}`"
    for name in (Classes.headline, f"{Classes.headline}_low", f"{Classes.headline}_high", "subject/roc_auc")
]
RUN_NAME = "attributes.`Run Name`"
#: In pixels.
WIDTHS = {RUN_NAME: 270, SCORES[0]: 205, SCORES[-1]: 125, "tags.`leaky`": 70}
MOST_OPTIONS = 12
UNSHOWN = ("study", "jobs", "scheduler", "resume", "plugins", "max_table_gb", "report")


def study_view(store: Store, study: Study, options: Iterable[str] = ()) -> str | None:
    """Save the study's view, with columns for these options besides those it has. Returns its key."""
    return _saved(store, study, STUDY_VIEW, [*SCORES, "tags.`leaky`"], options)


def study_link(address: str, study_id: str, view: str | None = STUDY_VIEW) -> str:
    return f"{address}/#/experiments/{study_id}/runs?{_query(view)}"


def comparison_link(store: Store, address: str, studies: Sequence[Study], options: Iterable[str] = ()) -> str:
    """One table of the runs of several studies. MLflow takes the view from one of them."""
    columns = ["attributes.`Experiment Name`", *SCORES, "tags.`leaky`", "tags.`cohort`"]
    options = list(options)
    views = [_saved(store, study, COMPARISON_VIEW, columns, options) for study in studies]
    ids = quote(json.dumps([study.id for study in studies], separators=(",", ":")))
    return f"{address}/#/compare-experiments/s?experiments={ids}&{_query(views[0])}"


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


def _query(view: str | None) -> str:
    return f"{TRAINING}&viewStateShareKey={view}" if view else TRAINING


def _saved(store: Store, study: Study, key: str, columns: list[str], options: Iterable[str]) -> str | None:
    """None if there is no such view, as in a store that cannot be written."""
    before = study.tags.get(VIEW_TAG + key)
    shown = _our_options(before) if before else []
    if shown is None:  # the user has saved her own view over ours
        return key
    wanted = [f"params.`{option}`" for option in options]
    shown = [column for column in shown if column not in wanted] + wanted
    columns = [*columns, *sorted(shown[-MOST_OPTIONS:])]
    state = {
        "selectedColumns": columns,
        "columnOrder": [RUN_NAME, *columns],  # ahead of the date and the duration
        "columnWidths": WIDTHS,
        "orderByKey": SCORES[0],
        "orderByAsc": False,
    }
    after = json.dumps(state | {"eegplat": digest(state)})
    try:
        if after != before and (store.server or store.writable):
            store.ask(methodcaller("set_experiment_tag", study.id, VIEW_TAG + key, after))
            return key
    except Unreachable:
        raise
    except UserError:  # a server may let a user log runs, and not change the experiment
        pass
    return key if before else None


def _our_options(view: str) -> list[str] | None:
    """The option columns of a view that is just as we saved it, or else None."""
    try:
        state = json.loads(view)
        if state.pop("eegplat") != digest(state):
            return None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    return [column for column in state["selectedColumns"] if column.startswith("params.")]
