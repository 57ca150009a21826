"""A stored run's recordings, read and preprocessed again for the figures that its plugins draw."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.reserved import reserving
from eegplat.configuration.settings import steps_from
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.signal_checks import CheckedCohort, check_signals
from eegplat.extraction.windows import Windowing
from eegplat.parallel import Workers
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import OBJECT, Registered, Registry, Step
from eegplat.registry.options import validated
from eegplat.registry.sources import digest
from eegplat.tracking.run_artifacts import RunArtifacts

#: The one group of a run that predicts a number.
EVERYONE = "all subjects"
_CHANGED = "The data have changed since the run (their signals, subjects or labels)."


@dataclass(frozen=True)
class Source:
    """One recording of a run, under the run's own ids and label, and the cohort that can load it."""

    subject: str
    recording: str
    label: str
    entry: Entry
    cohort: CheckedCohort


class RunSignals:
    """The recordings that a run trained on. It is a `UserError` if they or the code have changed."""

    def __init__(self, artifacts: RunArtifacts, plugins: Registry) -> None:
        self._artifacts, self._plugins, config = artifacts, plugins, artifacts.config
        steps = [
            unchanged_step(artifacts, plugins, "preprocessing", name) for name in config["preprocessing"]
        ]
        self._chain = Chain(steps, validated(Windowing, config["window"], "window."), ())
        kept = artifacts.run.store.cache
        with tempfile.TemporaryDirectory() as spare:
            cache = Cache(kept if os.access(kept, os.W_OK) else Path(spare))
            self.sources = list(self._used(cache) if "people" in artifacts.provenance else self._whole(cache))

    @property
    def calibrated(self) -> bool:
        """Whether the preprocessed signal is in microvolts."""
        calibrated = self._artifacts.provenance["signals"]["calibrated"]
        for step in self._chain.preprocessing:
            calibrated = step.plugin.output_calibrated(calibrated)
        return calibrated

    def windows(self, source: Source, whole: bool = False) -> Iterator[Windows]:
        """A recording's windows in batches, or all at once."""
        chain, cohort = self._chain, source.cohort
        assert cohort.format is not None
        common = replace(cohort.format, channels=tuple(self._artifacts.provenance["signals"]["channels"]))
        recording = common.sound_channels(cohort.dataset.plugin.load(source.entry), chain.rebuilt_channels)
        recording = chain.preprocess(common.conform(recording))
        if whole and len(starts := chain.window.starts(recording)):
            return iter([chain.window.at(recording, starts)])
        return chain.window.cut(recording)

    def _used(self, cache: Cache) -> Iterator[Source]:
        """Find each recording that the run lists, and check that its subject had this signal."""
        artifacts, config, used = self._artifacts, self._artifacts.config, self._artifacts.covariates
        assert used is not None
        if config["test_dataset"]:
            used = used[~used["subject"].isin(artifacts.votes["subject"])]
        labels = used["label"] if artifacts.classes else [EVERYONE] * len(used)
        wanted = dict(zip(used["recording"], zip(used["subject"], labels, strict=True), strict=True))
        datasets = {f"{name}/": {"name": own["dataset"], **own} for name, own in config["cohorts"].items()}
        for prefix, options in (datasets if artifacts.cohorts else {"": config["dataset"]}).items():
            step, listing = self._listed(f"cohorts.{prefix[:-1]}" if prefix else "dataset", options)
            entries = [entry for entry in listing.entries if prefix + entry.recording in wanted]
            cohort = self._checked(step, replace(listing, entries=entries), cache)
            for entry in cohort.cohort.entries:
                subject, label = wanted.pop(prefix + entry.recording)
                if cohort.marks[entry.recording][0][:16] not in artifacts.provenance["people"][subject]:
                    raise UserError(_CHANGED)
                yield Source(subject, prefix + entry.recording, label, entry, cohort)
        if wanted:
            raise UserError(_CHANGED)

    def _whole(self, cache: Cache) -> Iterator[Source]:
        """A run from before 0.3.0 kept one digest of all its data."""
        config = self._artifacts.config
        groups = filter(config.get, ("dataset", "test_dataset"))
        first, *others = (self._checked(*self._listed(group, config[group]), cache) for group in groups)
        now = digest([part.digest for part in (first, *others)]) if others else first.digest
        if now != self._artifacts.provenance["data_digest"]:
            raise UserError(_CHANGED)
        return (Source(e.subject, e.recording, str(e.label), e, first) for e in first.cohort.entries)

    def _listed(self, group: str, options: Mapping[str, Any]) -> tuple[Step[Any], Cohort]:
        artifacts, config = self._artifacts, self._artifacts.config
        origin = loaded_plugin(artifacts, self._plugins, "dataset", options["name"])
        own = {key: value for key, value in options.items() if key not in ("name", "dataset")}
        # The wish to download was for the run. A report touches no network.
        own |= {"download": False} if own.get("download") is True else {}
        groups = (
            [group]
            if artifacts.cohorts or group != "dataset"
            else [group, *(f"cohorts.{name}" for name in config.get("cohorts", ()))]
        )
        asked = [
            key.removeprefix(f"{name}.")
            for name in groups
            for key in artifacts.provenance["asked"]
            if key.startswith(f"{name}.")
        ]
        step = origin.configured(own, asked, f"{group}.")
        named = [
            config.get("target"),
            artifacts.conditions.get("by"),
            *config["regress"],
            *config.get("predictors", ()),
        ]
        with reserving(list(filter(None, named)), artifacts.target.uses_labels):
            return step, step.plugin.cohort()

    def _checked(self, step: Step[Any], listing: Cohort, cache: Cache) -> CheckedCohort:
        return check_signals(
            step, listing, self._chain, cache, Workers(1), self._artifacts.config["skip_unreadable"]
        )


def loaded_plugin(artifacts: RunArtifacts, plugins: Registry, kind: str, name: str) -> Registered:
    """One of the run's plugins, if it is among those at hand. A file that the run names is never loaded."""
    if name not in plugins.of_kind(kind):
        package = artifacts.provenance["plugins"][f"{kind}.{name}"]["package"]
        remedy = (
            f"Pass its file with --plugin {package}." if package.endswith(".py") else f"Install {package}."
        )
        if package == OBJECT:
            remedy = "It was a Python object, so draw with `result.plot`, or run with report=True."
        raise UserError(" ".join([f"The {kind} plugin {name} is not loaded. {remedy}", *plugins.failures]))
    return plugins.find(kind, name)


def unchanged_step(artifacts: RunArtifacts, plugins: Registry, kind: str, name: str) -> Step[Any]:
    """One of the run's chained plugins with its options, if its code is still that of the run."""
    provenance = artifacts.provenance
    if (
        loaded_plugin(artifacts, plugins, kind, name).source
        != provenance["plugins"][f"{kind}.{name}"]["source"]
    ):
        raise UserError(
            f"The code of the plugin {name} has changed since the run. `eegplat rerun` repeats the run with "
            "it."
        )
    return steps_from(plugins, kind, {name: artifacts.config[kind][name]}, provenance["asked"])[0]
