"""The figures that a run's feature plugins draw themselves, from the run's windows."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.text
import numpy as np

from eegplat.cohorts.cohort import Entry
from eegplat.configuration.settings import step_from, steps_from
from eegplat.errors import UserError, listed, redacted
from eegplat.extraction.cache import Cache
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.signal_checks import CheckedCohort, check_signals
from eegplat.extraction.windows import Windowing
from eegplat.kinds.features import Features
from eegplat.messages.notices import collecting, notice
from eegplat.parallel import Workers
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import Registered, Registry, Step
from eegplat.registry.options import validated
from eegplat.registry.sources import digest
from eegplat.reporting.figures.drawing import picture
from eegplat.reporting.page import Element, Picture, Text
from eegplat.tracking.run_artifacts import RunArtifacts

WINDOWS = 4


@dataclass(frozen=True)
class _Signals:
    """The run's training cohort, read again one recording at a time."""

    found: CheckedCohort
    common: SignalFormat
    chain: Chain

    def entries(self, label: str) -> Iterator[Entry]:
        return (entry for entry in self.found.cohort.entries if entry.label == label)

    def windows(self, entry: Entry) -> Iterator[Windows]:
        recording = self.common.conform(self.common.sound_channels(self.found.dataset.plugin.load(entry)))
        return self.chain.window.cut(self.chain.preprocess(recording))


def plugin_figures(artifacts: RunArtifacts, plugins: Registry) -> Iterator[Element]:
    """Whatever goes wrong, in a plugin's code or in the data, costs these figures and not the report.

    Only `plugins` are used, never the files that the run's config names.
    """
    drawers: list[Step[Features]] = []
    for name in artifacts.config["features"] if artifacts.provenance["signals"] else ():
        try:
            cls = _origin(artifacts, plugins, "features", name).cls
            if _defines(cls, "figures") or _defines(cls, "cohort_figures"):
                drawers.append(_unchanged(artifacts, plugins, "features", name))
        except Exception as error:
            yield _left_out(f"Any figures of the plugin {name} are", error)
    if not drawers:
        return
    try:
        with collecting():  # the run has told them, and the report repeats them
            signals = _signals(artifacts, plugins)
            examples, sources = _examples(signals, artifacts.classes)
    except Exception as error:
        yield _left_out(f"The figures of {listed(step.name for step in drawers)} are", error)
        return
    if any(_defines(step.plugin, "figures") for step in drawers):
        yield Text(
            f"Single windows are the first preprocessed ones of {sources}. "
            "They illustrate the features, and are no artifacts about the groups."
        )
    for step in drawers:
        try:
            with collecting():
                drawn = _drawn(step, examples, signals, artifacts.data_stamp)
        except Exception as error:
            yield _left_out(f"The figures of the plugin {step.name} are", error)
        else:
            yield from drawn


def _defines(plugin: Any, method: str) -> bool:
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return getattr(cls, method) is not getattr(Features, method)


def _origin(artifacts: RunArtifacts, plugins: Registry, kind: str, name: str) -> Registered:
    if name not in plugins.of_kind(kind):
        package = artifacts.provenance["plugins"][f"{kind}.{name}"]["package"]
        remedy = (
            f"Pass its file with --plugin {package}." if package.endswith(".py") else f"Install {package}."
        )
        raise UserError(" ".join([f"The {kind} plugin {name} is not loaded. {remedy}", *plugins.failures]))
    return plugins.find(kind, name)


def _unchanged(artifacts: RunArtifacts, plugins: Registry, kind: str, name: str) -> Step[Any]:
    if (
        _origin(artifacts, plugins, kind, name).source
        != artifacts.provenance["plugins"][f"{kind}.{name}"]["source"]
    ):
        raise UserError(
            f"The code of the plugin {name} has changed since the run. "
            "`eegplat rerun` repeats the run with it."
        )
    return steps_from(plugins, kind, {name: artifacts.config[kind][name]}, artifacts.provenance["asked"])[0]


def _signals(artifacts: RunArtifacts, plugins: Registry) -> _Signals:
    config, signals = artifacts.config, artifacts.provenance["signals"]
    steps = [_unchanged(artifacts, plugins, "preprocessing", name) for name in config["preprocessing"]]
    chain = Chain(steps, validated(Windowing, config["window"], "window."), ())
    common = SignalFormat(**signals | {key: tuple(signals[key]) for key in ("channels", "rates")})
    return _Signals(_same_data(artifacts, plugins, chain), common, chain)


def _examples(signals: _Signals, classes: Sequence[str]) -> tuple[dict[str, Windows], str]:
    """The first windows of each class's first usable recording, and the names of those recordings."""
    examples, sources = {}, []
    for label in classes:
        for entry in signals.entries(label):
            if windows := next(signals.windows(entry), None):
                examples[label] = replace(windows, data=windows.data[:WINDOWS])
                sources.append(f"{entry.recording} ({label})")
                break
    return examples, listed(sources)


def _subject_curves(plugin: Features, signals: _Signals, label: str) -> dict[str, np.ndarray]:
    """Each curve as (subjects, points): a subject's mean over the windows in which a point is finite."""
    found: dict[str, dict[str, list[np.ndarray]]] = {}
    for entry in signals.entries(label):
        for windows in signals.windows(entry):
            for name, curve in plugin.curves(windows).items():
                if np.ndim(curve) != 2 or len(curve) != len(windows.data):
                    raise UserError(
                        f"Its curve {name} has the shape {np.shape(curve)}. It must be (windows, points), "
                        f"here for {len(windows.data)} windows."
                    )
                found.setdefault(name, {}).setdefault(entry.subject, []).append(curve)
    return {
        name: np.array(
            [np.ma.masked_invalid(np.vstack(each)).mean(axis=0).filled(np.nan) for each in subjects.values()]
        )
        for name, subjects in found.items()
    }


def _same_data(artifacts: RunArtifacts, plugins: Registry, chain: Chain) -> CheckedCohort:
    """The training cohort, if the data are still those of the run."""
    config, kept, parts = artifacts.config, artifacts.run.store.cache, []
    with tempfile.TemporaryDirectory() as spare:
        cache = Cache(kept if os.access(kept, os.W_OK) else Path(spare))
        for group in filter(config.get, ("dataset", "test_dataset")):
            _origin(artifacts, plugins, "dataset", config[group]["name"])
            # The wish to download was for the run. A report touches no network.
            options = config[group] | ({"download": False} if config[group].get("download") is True else {})
            step = step_from(plugins, group, options, artifacts.provenance["asked"])
            cohort = step.plugin.cohort()
            parts.append(check_signals(step, cohort, chain, cache, Workers(1), config["skip_unreadable"]))
    now = digest([part.digest for part in parts]) if parts[1:] else parts[0].digest
    if now != artifacts.provenance["data_digest"]:
        raise UserError("The data have changed since the run (their signals, subjects or labels).")
    return parts[0]


def _drawn(
    step: Step[Features], examples: Mapping[str, Windows], signals: _Signals, stamp: str
) -> list[Picture]:
    """A plugin may write formulas; a class's label is still never one."""
    pictures = []
    with matplotlib.rc_context({"text.parse_math": True}):
        figures = list(step.plugin.figures(examples).items())
        if _defines(step.plugin, "cohort_figures"):
            curves = {label: _subject_curves(step.plugin, signals, label) for label in examples}
            figures += step.plugin.cohort_figures(curves, signals.common.calibrated).items()
        for index, (caption, figure) in enumerate(figures, 1):
            for text in figure.findobj(matplotlib.text.Text):
                if any("$" in label and label in text.get_text() for label in examples):
                    text.set_parse_math(False)
            words = f"{step.name}: {str(caption).rstrip('.')}."
            pictures.append(picture(f"features_{step.name}_{index}", words, figure, stamp))
    return pictures


def _left_out(what: str, error: Exception) -> Text:
    cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    words = redacted(f"{what} left out. {cause}")
    notice(words, code="plugin_figures_left_out", fields={"what": what})
    return Text(words, "note")
