"""The data and the code behind a run."""

import platform
from dataclasses import asdict
from typing import Any

from eegplat.cohorts.checks import subjects_by_class
from eegplat.configuration.settings import LOGISTICS, Settings
from eegplat.registry.import_paths import imported_code
from eegplat.registry.sources import core_digest, digest, library_versions
from eegplat.stages.products import Pool, RunProducts
from eegplat.tracking.store import STORE_FORMAT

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
    rows, common = products.evaluation.rows, products.pool.first.format
    return {
        "format": STORE_FORMAT,
        "asked": products.settings.asked,
        **rows.target.facts(),
        "labels_vary": rows.metadata.outcome_varies,
        "subjects": subjects_by_class(products.table.cohort),
        "signals": common and asdict(common),
        "table_features": products.pool.first.columns or None,
        "excluded": products.table.cohort.excluded,
        "duplicates": products.pool.duplicates,
        "windows_lost": products.table.windows_lost,
        "repairs": {name: asdict(own) for name, own in products.table.repairs.items()},
    }
