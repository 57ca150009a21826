"""The data and the code behind a run."""

import platform
from dataclasses import asdict
from typing import Any

from eegplat.configuration.settings import LOGISTICS, Settings
from eegplat.evaluation.labels import subjects_by_class
from eegplat.registry.import_paths import imported_code
from eegplat.registry.sources import core_digest, digest, library_versions
from eegplat.stages.products import CheckedCohort, RunProducts
from eegplat.tracking.store import STORE_FORMAT


def fingerprint(settings: Settings, checked: CheckedCohort) -> str:
    """Equal for two runs with the same config, data and code."""
    config = {key: value for key, value in settings.config.items() if key not in LOGISTICS}
    listing = [(entry.recording, entry.block, repr(entry.covariates)) for entry in checked.cohort.entries]
    code = core_digest("recordings", "registry", "extraction", "evaluation", "audit", "stages")
    steps = [[*step.identity(), *imported_code(step.plugin)] for step in settings.steps]
    return digest(config, checked.digest, listing, steps, code)


def provenance(settings: Settings, checked: CheckedCohort) -> dict[str, Any]:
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
    return {"data_digest": checked.digest, "plugins": plugins, "libraries": libraries}


def cohort_facts(products: RunProducts) -> dict[str, Any]:
    rows, common = products.evaluation.rows, products.checked.parts[0].format
    return {
        "format": STORE_FORMAT,
        "asked": products.settings.asked,
        "classes": rows.classes,
        "positive": rows.classes[rows.positive] if len(rows.classes) == 2 else None,
        "labels_vary": rows.labels_vary,
        "subjects": subjects_by_class(products.table.cohort),
        "signals": common and asdict(common),
        "table_features": products.checked.parts[0].columns or None,
        "excluded": products.table.cohort.excluded,
        "duplicates": products.checked.duplicates,
        "windows_lost": products.table.windows_lost,
        "repairs": {name: asdict(own) for name, own in products.table.repairs.items()},
    }
