"""The data and the code behind a run."""

import platform
from dataclasses import asdict, replace
from typing import Any

from eegplat.cohorts.checks import subjects_by_class
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.overview import what_was_scored
from eegplat.configuration.settings import LOGISTICS, Settings
from eegplat.registry.import_paths import imported_code
from eegplat.registry.sources import core_digest, digest, library_versions
from eegplat.reporting.step_descriptions import descriptions_to_store
from eegplat.stages.products import Pool, RunProducts
from eegplat.tracking.store import STORE_FORMAT

MOST_FITTED_VALUES = 5000
_DECIDING_CODE = (
    "recordings",
    "cohorts",
    "registry",
    "kinds",
    "extraction",
    "statistics",
    "evaluation",
    "audit",
    "stages",
)


def fingerprint(settings: Settings, pool: Pool) -> str:
    """Equal for two runs with the same config, data and code."""
    config = {key: value for key, value in settings.config.items() if key not in LOGISTICS}
    listing = [(entry.recording, entry.block, repr(entry.covariates)) for entry in pool.cohort.entries]
    code = core_digest(*_DECIDING_CODE)
    steps = [[*step.identity(), *imported_code(step.plugin)] for step in settings.steps]
    return digest(config, pool.digest, listing, steps, code)


def provenance(settings: Settings, pool: Pool) -> dict[str, Any]:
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
    return {"data_digest": pool.digest, "plugins": plugins, "libraries": libraries}


def cohort_facts(products: RunProducts) -> dict[str, Any]:
    rows, common, cohort = products.evaluation.rows, products.pool.first.format, products.table.cohort
    used = replace(cohort, entries=[e for e in cohort.entries if e.recording not in cohort.excluded])
    return {
        "format": STORE_FORMAT,
        "asked": products.settings.asked,
        **rows.target.facts(),
        "labels_vary": rows.metadata.outcome_varies,
        "subjects": subjects_by_class(used),
        "scored": what_was_scored(used, products.settings.options.target),
        "found": {
            "recordings": len(used.entries) + len(cohort.excluded),
            "subjects": len({entry.subject for entry in cohort.entries}),
        },
        "cohorts": list(rows.metadata.cohorts) if rows.metadata.pooled else [],
        "people": _signals_by_subject(products.pool, used),
        "conditions": products.final.model.description["conditions"],
        "grid": products.settings.method.grid,
        "methods": descriptions_to_store(
            products.settings.steps,
            asdict(common) if common else None,
            products.final.choices.tuned,
            products.final.described.feature_names,
        ),
        "fitted": _fitted_features(products.final.model.pipeline),
        "signals": common and asdict(common),
        "recorded": _as_recorded(products.pool),
        "table_features": products.pool.first.columns or None,
        "excluded": products.table.cohort.excluded,
        "duplicates": products.pool.duplicates,
        "windows_lost": products.table.windows_lost,
        "repairs": {name: asdict(own) for name, own in products.table.repairs.items()},
    }


def _as_recorded(pool: Pool) -> dict[str, list[Any]] | None:
    """The rates and scales of the recordings before their cohorts were brought to one format."""
    found = [own for entry in pool.cohort.entries if (own := pool.summaries.get(entry.recording))]
    rates, scales = sorted({own.sfreq for own in found}), sorted({own.calibrated for own in found})
    return {"rates": rates, "calibrated": scales} if found else None


def _signals_by_subject(pool: Pool, cohort: Cohort) -> dict[str, list[str]]:
    """Short digests of each subject's signals or rows, by which a comparison knows a person in two runs."""
    own = (part.marks.get(entry.recording) for part in pool.parts.values() for entry in part.cohort.entries)
    marks = dict(zip((entry.recording for entry in pool.cohort.entries), own, strict=True))
    found: dict[str, list[str]] = {}
    for entry in cohort.entries:
        found.setdefault(entry.subject, []).extend([mark[0][:16]] if (mark := marks[entry.recording]) else [])
    return found


def _fitted_features(pipeline: Any) -> dict[str, dict[str, Any]]:
    """What the final model's fitted features learnt, where that is small enough to draw."""
    return {
        step.name: {
            key: array.tolist() for key, array in step.fitted.items() if array.size <= MOST_FITTED_VALUES
        }
        for name, step in pipeline.steps
        if name.startswith("features_")
    }
