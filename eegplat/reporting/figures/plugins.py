"""The figures that a run's feature plugins draw themselves, from the run's windows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib
import matplotlib.text
import numpy as np
from matplotlib.figure import Figure

from eegplat.errors import UserError, listed, redacted
from eegplat.kinds.features import FeaturePlugin, Features, FittedFeatures
from eegplat.messages.notices import collecting, notice
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import Registry, Step
from eegplat.reporting.figures.drawing import picture
from eegplat.reporting.page import Element, Text
from eegplat.reporting.run_signals import RunSignals, loaded_plugin, unchanged_step
from eegplat.tracking.run_artifacts import RunArtifacts

WINDOWS = 4
_Captioned = list[tuple[str, Figure]]


def plugin_figures(artifacts: RunArtifacts, plugins: Registry) -> Iterator[Element]:
    """Whatever goes wrong, in a plugin's code or in the data, costs these figures and not the report.

    Only `plugins` are used, never the files that the run's config names.
    """
    drawers: list[Step[FeaturePlugin]] = []
    for name in artifacts.config["features"] if artifacts.provenance["signals"] else ():
        try:
            cls = loaded_plugin(artifacts, plugins, "features", name).cls
            if any(_defines(cls, method) for method in ("figures", "cohort_figures", "fitted_figures")):
                drawers.append(unchanged_step(artifacts, plugins, "features", name))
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
            signals = RunSignals(artifacts, plugins)
            examples, sources = _examples(signals)
    except Exception as error:
        yield _left_out(f"The figures of {listed(step.name for step in drawers)} are", error)
        return
    if any(_defines(step.plugin, "figures") for step in drawers):
        yield Text(
            f"Single windows are the first preprocessed ones of {sources}. "
            "They illustrate the features, and are no evidence about the groups."
        )
    if artifacts.conditions:
        yield Text(f"These figures do not tell the values of {artifacts.conditions['by']} apart.", "note")
    for step in drawers:
        yield from _drawn(step, "", partial(_signal_figures, step.plugin, examples, signals), artifacts)


def _draws_signals(plugin: Any) -> bool:
    return _defines(plugin, "figures") or _defines(plugin, "cohort_figures")


def _defines(plugin: Any, method: str) -> bool:
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return hasattr(cls, method) and getattr(cls, method) is not getattr(FittedFeatures, method)


def _examples(signals: RunSignals) -> tuple[dict[str, Windows], str]:
    """The first windows of each class's first usable recording, and the names of those recordings."""
    examples, names = dict[str, Windows](), []
    for source in sorted(signals.sources, key=lambda source: source.label):
        if source.label not in examples and (windows := next(signals.windows(source), None)):
            first = {
                name: own[:WINDOWS]
                for name in ("data", "events", "onsets")
                if (own := getattr(windows, name)) is not None
            }
            examples[source.label] = replace(windows, **first)
            names.append(f"{source.recording} ({source.label})")
    return examples, listed(names)


def _subject_curves(plugin: FeaturePlugin, signals: RunSignals, label: str) -> dict[str, np.ndarray]:
    """Each curve as (subjects, points): a subject's mean over the windows in which a point is finite."""
    found: dict[str, dict[str, list[np.ndarray]]] = {}
    whole = not isinstance(plugin, Features)
    for source in (source for source in signals.sources if source.label == label):
        for windows in signals.windows(source, whole):
            for name, curve in plugin.curves(windows).items():
                if np.ndim(curve) != 2 or len(curve) not in (len(windows.data), 1 if whole else None):
                    raise UserError(
                        f"Its curve {name} has the shape {np.shape(curve)}. It must be (windows, points), "
                        f"here for {len(windows.data)} windows."
                    )
                found.setdefault(name, {}).setdefault(source.subject, []).append(curve)
    return {
        name: np.array(
            [np.ma.masked_invalid(np.vstack(each)).mean(axis=0).filled(np.nan) for each in subjects.values()]
        )
        for name, subjects in found.items()
    }


def _signal_figures(
    plugin: FeaturePlugin, examples: Mapping[str, Windows], signals: RunSignals
) -> _Captioned:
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
