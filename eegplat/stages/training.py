"""Fitting the model that a run leaves, and counting the test subjects who are unfamiliar to it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from eegplat.cohorts.covariates import levels_of
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.row_steps import with_fitted_features
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.targets import Target
from eegplat.evaluation.tuning import fit_tuned
from eegplat.messages.notices import notice
from eegplat.prediction.familiarity import PROFILE, Traits, fit_profile, reasons, traits_of
from eegplat.prediction.model import Model
from eegplat.registry.discovery import registry
from eegplat.registry.options import values_of
from eegplat.stages.design import IDENTITIES
from eegplat.stages.products import ExtractedRows, FinalModel, Pool

#: A test set with more unfamiliar people than this gets a notice. About 5 % are expected.
MANY_UNFAMILIAR = 0.25


def train_final_model(
    settings: Settings, pool: Pool, table: ExtractedRows, evaluation: Evaluation
) -> FinalModel:
    """Fit the method on every subject or, with a test data set, on the training cohort alone."""
    rows, protocol = table.rows, settings.splitter
    pipeline, choices = fit_tuned(settings.method, protocol.final_training(rows), protocol.by_window)
    described = with_fitted_features(pipeline, rows)
    setattr(pipeline, PROFILE, fit_profile(_traits(protocol.final_training(described), pool, table)))
    common, entries, options = pool.first.format, pool.cohort.entries, settings.options
    reads = [name for step in settings.method.transforms for name in step.plugin.reads]
    description = {key: settings.config[key] for key in ("preprocessing", "window", "features")} | {
        **_readers(settings, pool),
        "signals": common and asdict(common),
        "columns": described.feature_names,
        "covariates": levels_of(entries, options.regress),
        "predictors": levels_of(entries, options.predictors),
        "transform": settings.config["transform"],
        "reads": levels_of(entries, [n for n in reads if n not in IDENTITIES or n in entries[0].covariates]),
        "conditions": values_of(settings.conditions.on(entries)) if settings.conditions.by else None,
        **_tested_target(evaluation, protocol.by_window).facts(),
        "simulated": pool.cohort.simulated,
        "versions": {f"{s.origin.kind}.{s.name}": s.origin.version for s in settings.steps},
    }
    return FinalModel(Model(pipeline, description, registry(options.plugins)), choices, described)


def unfamiliar_shares(
    settings: Settings, pool: Pool, table: ExtractedRows, evaluation: Evaluation
) -> dict[str, float]:
    """The share of test subjects that `predict` would flag, if they come from another site or cohort."""
    if not settings.splitter.tests_elsewhere:
        return {}
    rows, shares = table.rows, {}
    for fold in evaluation.folds:
        training, tested = (
            _traits(rows.take(mask), pool, table) for mask in (fold.split.train, fold.split.test)
        )
        flagged = np.array([bool(found) for found in reasons(fit_profile(training), tested)])
        shares[evaluation.group_of(fold)] = len(np.unique(tested.person[flagged])) / len(
            np.unique(tested.person)
        )
    if many := [f"{share:.0%} of {name}" for name, share in shares.items() if share > MANY_UNFAMILIAR]:
        notice(
            f"Many test subjects are unlike the training data ({', '.join(many)}), where about 5 % would be "
            "expected. The model is being used far from what it learnt",
            code="unfamiliar_test_subjects",
        )
    by_site = {f"site/{name.replace('/', '_')}/unfamiliar_share": share for name, share in shares.items()}
    return {"unfamiliar_share": float(np.mean(list(shares.values())))} | (
        by_site if evaluation.held_out else {}
    )


def _traits(rows: Rows, pool: Pool, table: ExtractedRows) -> Traits:
    common, amplitudes = pool.first.format, np.full(len(table.counts), np.nan)
    if common and not common.any_scale:
        amplitudes = np.array([pool.summaries[e.recording].amplitude for e in table.cohort.entries])
    return traits_of(rows, amplitudes, table.counts)


def _tested_target(evaluation: Evaluation, leaky: bool) -> Target:
    """The errors of a leaky split say nothing about a new person's."""
    rows = evaluation.rows.without_values()
    at, predicted = (np.concatenate(part) for part in zip(*evaluation.votes(), strict=True))
    return rows.target if leaky else rows.target.after_testing(rows.take(at), predicted)


def _readers(settings: Settings, pool: Pool) -> dict[str, Any]:
    """How the training files were read. A pool also lists each cohort's way, under `readers`."""

    def endings(*groups: str) -> list[str]:
        entries = [entry for group in groups for entry in pool.parts[group].cohort.entries]
        return sorted({entry.files[0].suffix.lower() for entry in entries if entry.files})

    found = {"dataset": settings.config["dataset"], "asked": settings.asked, "formats": endings(*pool.parts)}
    if not settings.is_pool:
        return found
    readers = {
        name: {
            "dataset": {"name": options["dataset"], **{k: v for k, v in options.items() if k != "dataset"}},
            "formats": endings(f"cohorts.{name}"),
        }
        for name, options in settings.config["cohorts"].items()
    }
    return found | next(iter(readers.values())) | {"readers": readers}
