"""The figures that a run's feature plugins draw themselves, from the run's windows."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.text
import numpy as np
from matplotlib.figure import Figure

from eegplat.cohorts.cohort import Entry
from eegplat.configuration.settings import step_from, steps_from
from eegplat.errors import UserError, listed, redacted
from eegplat.extraction.cache import Cache
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.signal_checks import CheckedCohort, check_signals
from eegplat.extraction.windows import Windowing
from eegplat.kinds.features import FeaturePlugin, Features, FittedFeatures
from eegplat.messages.notices import collecting, notice
from eegplat.parallel import Workers
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import Registered, Registry, Step
from eegplat.registry.options import validated
from eegplat.registry.sources import digest
from eegplat.reporting.figures.drawing import picture
from eegplat.reporting.page import Element, Text
from eegplat.tracking.run_artifacts import RunArtifacts

WINDOWS = 4
_Captioned = list[tuple[str, Figure]]


@dataclass(frozen=True)
class _Signals:
    """The run's training cohort, read again one recording at a time."""

    found: CheckedCohort
    common: SignalFormat
    chain: Chain

    @property
    def calibrated(self) -> bool:
        """Whether the preprocessed signal is in microvolts."""
        calibrated = self.common.calibrated
        for step in self.chain.preprocessing:
            calibrated = step.plugin.output_calibrated(calibrated)
        return calibrated

    def entries(self, label: str) -> Iterator[Entry]:
        return (entry for entry in self.found.cohort.entries if entry.label == label)

    def windows(self, entry: Entry, whole: bool = False) -> Iterator[Windows]:
        """A recording's windows in batches, or all at once."""
        recording = self.common.conform(self.common.sound_channels(self.found.dataset.plugin.load(entry)))
        recording, window = self.chain.preprocess(recording), self.chain.window
        if whole and len(starts := window.starts(recording)):
            return iter([window.at(recording, starts)])
        return window.cut(recording)


def plugin_figures(artifacts: RunArtifacts, plugins: Registry) -> Iterator[Element]:
    """Whatever goes wrong, in a plugin's code or in the data, costs these figures and not the report.

    Only `plugins` are used, never the files that the run's config names.
    """
    drawers: list[Step[FeaturePlugin]] = []
    for name in artifacts.config["features"] if artifacts.provenance["signals"] else ():
        try:
            cls = _origin(artifacts, plugins, "features", name).cls
            if any(_defines(cls, method) for method in ("figures", "cohort_figures", "fitted_figures")):
                drawers.append(_unchanged(artifacts, plugins, "features", name))
        except Exception as error:
            yield _left_out(f"Any figures of the plugin {name} are", error)
    yield from _from_signals(artifacts, plugins, [s for s in drawers if _draws_signals(s.plugin)])
    for step in (step for step in drawers if _defines(step.plugin, "fitted_figures")):
        yield from _drawn(step, "_fitted", partial(_fitted_figures, step, artifacts), artifacts)


def _from_signals(
    artifacts: RunArtifacts, plugins: Registry, drawers: Sequence[Step[FeaturePlugin]]
) -> Iterator[Element]:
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
            "They illustrate the features, and are no evidence about the groups."
        )
    for step in drawers:
        yield from _drawn(step, "", partial(_signal_figures, step.plugin, examples, signals), artifacts)


def _draws_signals(plugin: Any) -> bool:
    return _defines(plugin, "figures") or _defines(plugin, "cohort_figures")


def _defines(plugin: Any, method: str) -> bool:
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return hasattr(cls, method) and getattr(cls, method) is not getattr(FittedFeatures, method)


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


def _subject_curves(plugin: FeaturePlugin, signals: _Signals, label: str) -> dict[str, np.ndarray]:
    """Each curve as (subjects, points): a subject's mean over the windows in which a point is finite."""
    found: dict[str, dict[str, list[np.ndarray]]] = {}
    whole = not isinstance(plugin, Features)
    for entry in signals.entries(label):
        for windows in signals.windows(entry, whole):
            for name, curve in plugin.curves(windows).items():
                if np.ndim(curve) != 2 or len(curve) not in (len(windows.data), 1 if whole else None):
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


def _signal_figures(plugin: FeaturePlugin, examples: Mapping[str, Windows], signals: _Signals) -> _Captioned:
    figures = list(plugin.figures(examples).items())
    if _defines(plugin, "cohort_figures"):
        curves = {label: _subject_curves(plugin, signals, label) for label in examples}
        figures += plugin.cohort_figures(curves, signals.calibrated).items()
    return figures


def _fitted_figures(step: Step[Any], artifacts: RunArtifacts) -> _Captioned:
    """They need no signal, so they are drawn even if the data are gone."""
    if not (fitted := artifacts.provenance.get("fitted", {}).get(step.name)):
        raise UserError("What it learnt is too large to be kept in the run's provenance.")
    return list(step.plugin.fitted_figures({key: np.array(value) for key, value in fitted.items()}).items())


def _drawn(
    step: Step[Any], kind: str, draw: Callable[[], _Captioned], artifacts: RunArtifacts
) -> list[Element]:
    """A plugin may write formulas; a class's label is still never one."""
    pictures: list[Element] = []
    try:
        with collecting(), matplotlib.rc_context({"text.parse_math": True}):
            for index, (caption, figure) in enumerate(draw(), 1):
                for text in figure.findobj(matplotlib.text.Text):
                    if any("$" in label and label in text.get_text() for label in artifacts.classes):
                        text.set_parse_math(False)
                words = f"{step.name}: {str(caption).rstrip('.')}."
                pictures.append(
                    made := picture(
                        f"features_{step.name}{kind}_{index}", words, figure, artifacts.data_stamp
                    )
                )
                made.drawn.file("svg")  # a figure that cannot be rendered must fail here
    except Exception as error:
        return [_left_out(f"The figures of the plugin {step.name} are", error)]
    return pictures


def _left_out(what: str, error: Exception) -> Text:
    cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    words = redacted(f"{what} left out. {cause}")
    notice(words, code="plugin_figures_left_out", fields={"what": what})
    return Text(words, "note")
