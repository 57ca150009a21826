"""Repeating a tracked run."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegplat.configuration.composition import compose_one
from eegplat.configuration.job import Job
from eegplat.configuration.job_config import plugins_of
from eegplat.configuration.naming import IMPLIED
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.configuration.recipes import SINGLE, Recipe
from eegplat.configuration.settings import Settings, as_typed, flat
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import Notice, keeping, notice
from eegplat.objects.arguments import takes_objects
from eegplat.objects.saved import for_rerun
from eegplat.stages.checking import check_cohorts
from eegplat.stages.products import Result
from eegplat.stages.provenance import provenance
from eegplat.tracking.runs import StoredRun, find_run
from eegplat.tracking.store import Store
from eegplat.workflows.run import run_on


@takes_objects
def rerun(run: str, *overrides: Overrides, store: str | Path | None = None, **options: Any) -> Result:
    """Run a tracked run again, as a new run, with a notice of every change in its data, plugins or libraries.

    The run's stored config counts, and not what its recipe holds today. An option that names code to
    import, such as `classifier.module`, must be given again, and so must any Python object.

    Args:
        run: The run's id, the start of its id, its name, or `latest`.
        *overrides: Changes on top of its config, as for `run`: for example, a `dataset.path` that has moved.
        store: The store's folder, if it is not the default.
        **options: More changes, by keyword.

    Returns:
        The `Result` of the new run.

    Example:
        >>> eegplat.rerun("latest", audit=True).audit
    """
    earlier = find_run(Store(store), run)
    settings = _stored_settings(earlier, from_python(overrides, options))
    target, notices = Store(settings.options.store), list[Notice]()
    with keeping(notices):
        pool = check_cohorts(settings, Cache(target.cache))
        changes = list(_changes(earlier.json("provenance.json"), provenance(settings, pool)))
        for change in changes or ["The data, plugins and libraries are the same"]:
            notice(
                f"Repeating the run {earlier.run_id[:8]}: {change[0].lower()}{change[1:]}",
                code="rerun_change",
                fields={"change": change},
            )
    return run_on(settings, pool, target, notices)


def _stored_settings(run: StoredRun, overrides: Iterable[str]) -> Settings:
    """The run's own settings, in the store where it now is, and without the cluster that it ran on."""
    values = IMPLIED | flat(run.config()) | {"store": str(run.store.folder), "scheduler": None}
    if values["protocol"] == "cross_cohort":
        del values["protocol"]
    typed = list(overrides)
    values = for_rerun(values, run.json("provenance.json")["plugins"], typed, run.run_id)
    job = compose_one(typed, Recipe(_literal(values)))
    if "experiment" in job.asked:
        raise UserError(
            "A recipe would replace all that the run set. Use `eegplat run experiment=...` instead."
        )
    _refuse_stored_imports(job, run)
    now = flat(job.config) | ({"protocol": None} if job.config["test_dataset"] else {})
    replaced = [group for group in SINGLE if now.get(group) != values.get(group)]
    if bool(job.config["target"]) != bool(values["target"]):  # the other kind of learner takes over
        replaced += ["classifier", "regressor"]
    asked = {key for key in run.json("provenance.json")["asked"] if key.partition(".")[0] not in replaced}
    return replace(job, asked=job.asked | asked).settings()


def _literal(value: Any) -> Any:
    """Escape each `${`. A stored config is resolved already, so what looks like an interpolation is text."""
    if isinstance(value, Mapping):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def _refuse_stored_imports(job: Job, run: StoredRun) -> None:
    """Importing runs code, so a path that only the store names must be typed again."""
    values, known, config = flat(job.config), plugins_of(job.config), job.config
    owners = {
        f"{kind}.{name}": known.find(kind, name)
        for kind in ("transform", "selector")
        for name in config[kind]
    }
    owners |= {kind: known.find(kind, config[kind]["name"]) for kind in ("classifier", "regressor")}
    keys = [
        f"{owner}.{option}"
        for owner, plugin in owners.items()
        for option in getattr(plugin.cls, "import_options", ())
    ]
    stored = [key for key in keys if values.get(key) and key not in job.asked]
    searched = "" if "grid" in job.asked else as_typed(config["grid"])
    stored += ["grid"] * any(f"{key.rpartition('.')[2]}:" in searched for key in keys)
    if stored:
        again = " ".join(shlex.quote(f"{key}={as_typed(values[key])}") for key in stored)
        raise UserError(
            f"The run {run.run_id[:8]} names code to import, which a stored run cannot vouch for. "
            f"If you trust it, give it again: eegplat rerun {run.run_id[:8]} {again}"
        )


def _changes(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    if then["data_digest"] != now["data_digest"]:
        yield "The data have changed (their signals, subjects or labels)"
    for name, old in then["plugins"].items():
        new = now["plugins"].get(name, old)
        if old["version"] != new["version"]:
            yield f"The plugin {name} was version {old['version']} and is now {new['version']}"
        elif old["source"] != new["source"]:
            yield f"The code of the plugin {name} has changed"
    for name, old in then["libraries"].items():
        if (new := now["libraries"].get(name, old)) != old:
            yield f"{name} was version {old} and is now {new}"
