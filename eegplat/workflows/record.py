"""What a run logs. docs/tracking.md is the contract for every name here."""

import json
import platform
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from eegplat.configuration.settings import LOGISTICS, Config, Settings, as_typed, flat, loggable, method_name
from eegplat.errors import UserError
from eegplat.evaluation.audit import Finding
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import Learnt
from eegplat.evaluation.group_statistics import group_statistics
from eegplat.evaluation.labels import subjects_by_class
from eegplat.evaluation.protocols import is_leaky
from eegplat.evaluation.rows import group_means
from eegplat.notices import Notice, keeping, notice, summarise
from eegplat.recordings.cohort import Cohort
from eegplat.registry.discovery import registry
from eegplat.registry.sources import core_digest, digest, library_versions
from eegplat.reporting.export import as_csv
from eegplat.reporting.verdict import HEADLINE, verdict
from eegplat.tracking.models import save_model
from eegplat.tracking.recorder import Recorder, recording
from eegplat.tracking.store import STORE_FORMAT, Store
from eegplat.workflows.data import Data
from eegplat.workflows.model import Model
from eegplat.workflows.result import Result

TAGGED_LIBRARIES = ("eegplat", "python", "mlflow", "mne", "numpy", "scikit-learn", "scipy")


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that one run found. `identities` names each row; `learnt` is the final model's."""

    settings: Settings
    data: Data
    cohort: Cohort
    identities: pd.DataFrame
    lost: Mapping[str, float]
    evaluation: Evaluation
    model: Model
    learnt: Learnt
    curve: Mapping[int, float]
    findings: Sequence[Finding]


def open_run(
    store: Store, config: Config, asked: Collection[str], cohort: str, simulated: bool
) -> AbstractContextManager[Recorder]:
    method = method_name(config, asked)
    params = {key: as_typed(value) for key, value in flat(loggable(config)).items()}
    tags = {"method": method, "cohort": cohort, "simulated": as_typed(simulated)}
    return recording(store, str(config["study"]), f"{method} on {cohort}", params, tags)


def fingerprint(settings: Settings, data: Data) -> str:
    """Equal for two runs with the same config, data and code."""
    config = {key: value for key, value in settings.config.items() if key not in LOGISTICS}
    listing = [(entry.recording, entry.block, repr(entry.covariates)) for entry in data.cohort.entries]
    code = core_digest("recordings", "registry", "extraction", "evaluation", "workflows")
    return digest(config, data.digest, listing, [step.identity() for step in settings.steps], code)


def provenance(settings: Settings, data: Data) -> dict[str, Any]:
    """The data and the code behind a run."""
    libraries = {"python": platform.python_version(), **library_versions("eegplat")}
    plugins = {}
    for step in settings.steps:
        origin = step.origin
        libraries |= library_versions(origin.package)
        plugins[f"{origin.kind}.{origin.name}"] = {
            "package": origin.package,
            "version": origin.version,
            "source": origin.source,
        }
    return {"data_digest": data.digest, "plugins": plugins, "libraries": libraries}


def record(recorder: Recorder, outcome: Outcome, notices: list[Notice]) -> Result:
    settings, cohort, evaluation = outcome.settings, outcome.cohort, outcome.evaluation
    folder = recorder.folder
    rows, origins = evaluation.rows, provenance(settings, outcome.data)
    leaky = is_leaky(rows, [fold.split for fold in evaluation.folds])
    metrics = evaluation.summary(settings.options.seed) | {
        "n_subjects": len(np.unique(rows.subject)),
        "n_recordings": len(np.unique(rows.recording)),
        "n_windows": len(rows.label),
        "n_features": len(rows.features.columns),
        "n_excluded": len(cohort.excluded),
        **{f"windows_lost/{name}": share for name, share in outcome.lost.items()},
        **{f"audit/{name}": value for finding in outcome.findings for name, value in finding.metrics.items()},
    }
    if outcome.findings:
        metrics["audit/alarms"] = sum(finding.alarm for finding in outcome.findings)
        _write_json(folder / "audit.json", [asdict(finding) for finding in outcome.findings])
    name = f"{method_name(settings.config, settings.asked)} on {outcome.data.title}" + " (leaky)" * leaky
    with keeping(notices):
        tags = _save_model(recorder, outcome)
    said = summarise(notices, most=len(cohort.entries))
    folds, predictions = _fold_table(evaluation), _predictions(outcome)
    _write_artifacts(folder, outcome, predictions)
    _write_json(folder / "provenance.json", _description(outcome) | origins | {"notices": said})
    warnings = [*(finding.text for finding in outcome.findings if finding.alarm), *said]
    tags |= {
        "mlflow.runName": name[:250],
        "mlflow.note.content": "\n\n".join([*verdict(metrics, leaky, cohort.simulated), *warnings])[:5000],
        "leaky": as_typed(leaky),
        "data_digest": outcome.data.digest,
        "fingerprint": fingerprint(settings, outcome.data),
        **{
            f"plugin.{key}": f"{item['package']} {item['version']}"
            for key, item in origins["plugins"].items()
        },
        **{f"version.{library}": origins["libraries"][library] for library in TAGGED_LIBRARIES},
    }
    recorder.log({**metrics, **_series(outcome, folds)}, tags)
    for part, context in zip(outcome.data.parts, ("training", "testing"), strict=False):
        recorder.log_data(part.cohort.title or part.dataset.name, part.digest, context)
    return Result(
        run_id=recorder.run_id,
        name=name,
        study=settings.options.study,
        score=metrics[HEADLINE],
        leaky=leaky,
        simulated=cohort.simulated,
        store=recorder.store.folder,
        link=recorder.store.link(recorder.study_id),
        metrics=metrics,
        folds=folds,
        predictions=predictions,
        model=outcome.model,
        audit=outcome.findings,
        notices=summarise(notices),
    )


def _save_model(recorder: Recorder, outcome: Outcome) -> dict[str, str]:
    """A model that cannot be saved does not cost the run its scores."""
    plugins = registry(outcome.settings.options.plugins)
    try:
        strangers = save_model(
            recorder.folder / "model", outcome.model.pipeline, outcome.model.description, plugins
        )
    except UserError as error:
        notice(f"{error}, so this run has scores and no model")
        return {"model_error": str(error)}
    if strangers:
        notice(
            f"No plugin lists {', '.join(strangers)} in its trusted_types, so `predict` will ask for --trust"
        )
    return {"model_uri": f"runs:/{recorder.run_id}/model"}


def _description(outcome: Outcome) -> dict[str, Any]:
    rows, common = outcome.evaluation.rows, outcome.data.parts[0].format
    return {
        "format": STORE_FORMAT,
        "asked": outcome.settings.asked,
        "classes": rows.classes,
        "positive": rows.classes[rows.positive] if len(rows.classes) == 2 else None,
        "labels_vary": rows.labels_vary,
        "subjects": subjects_by_class(outcome.cohort),
        "signals": common and asdict(common),
        "excluded": outcome.cohort.excluded,
        "duplicates": outcome.data.twins,
        "windows_lost": outcome.lost,
    }


def _fold_table(evaluation: Evaluation) -> pd.DataFrame:
    each = zip(evaluation.folds, evaluation.fold_scores(), strict=True)
    return pd.DataFrame(
        [{"repeat": fold.split.repeat, "fold": fold.split.fold, **found} for fold, found in each]
    )


def _series(outcome: Outcome, folds: pd.DataFrame) -> dict[str, Mapping[int, float]]:
    """The metrics that have steps."""
    series: dict[str, Any] = {f"fold/{metric}": folds[metric].to_dict() for metric in folds.columns[2:]}
    series["learning_curve/balanced_accuracy"] = outcome.curve
    series |= {f"loss/{name}": dict(enumerate(curve)) for name, curve in outcome.learnt.losses.items()}
    for step, fold in enumerate(outcome.evaluation.folds):
        if fold.learnt.selected:
            series.setdefault("fold/n_selected", {})[step] = len(fold.learnt.selected)
        for key, value in fold.learnt.tuned.items():
            if isinstance(value, int | float):
                series.setdefault(f"tuned/{key}", {})[step] = value
    return series


def _predictions(outcome: Outcome) -> pd.DataFrame:
    folds = outcome.evaluation.folds
    sizes = [len(fold.predicted) for fold in folds]
    at = np.concatenate([np.flatnonzero(fold.split.test) for fold in folds])
    table = outcome.identities.iloc[at].reset_index(drop=True)
    table.insert(3, "repeat", np.repeat([fold.split.repeat for fold in folds], sizes))
    table.insert(4, "fold", np.repeat([fold.split.fold for fold in folds], sizes))
    table[[f"p_{name}" for name in outcome.evaluation.rows.classes]] = np.concatenate(
        [fold.predicted for fold in folds]
    )
    return table


def _write_artifacts(folder: Path, outcome: Outcome, predictions: pd.DataFrame) -> None:
    rows, folds = outcome.evaluation.rows.features, outcome.evaluation.folds
    config = yaml.safe_dump(dict(outcome.settings.config), sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(config, "utf-8")
    predictions.to_parquet(folder / "predictions.parquet")
    learnt = [{"repeat": fold.split.repeat, "fold": fold.split.fold, **asdict(fold.learnt)} for fold in folds]
    _write_json(folder / "folds.json", {"folds": learnt, "final": asdict(outcome.learnt)})
    if counts := Counter(name for fold in folds for name in fold.learnt.selected):
        chosen = pd.DataFrame(
            [(name, n / len(folds)) for name, n in counts.most_common()], columns=["feature", "frequency"]
        )
        (folder / "selection.csv").write_text(as_csv(chosen), "utf-8")
    first, means = group_means(rows.subject * len(rows.classes) + rows.label, rows.values)
    who = pd.MultiIndex.from_frame(outcome.identities.iloc[first][["subject", "label"]])
    pd.DataFrame(means, who, rows.columns).to_parquet(folder / "subject_means.parquet")
    (folder / "group_statistics.csv").write_text(as_csv(group_statistics(rows)), "utf-8")


def _write_json(file: Path, content: Any) -> None:
    file.write_text(json.dumps(content, indent=1, ensure_ascii=False), "utf-8")
