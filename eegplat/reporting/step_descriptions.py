"""What each plugin of a run says about itself: its Methods sentences, its references and its units."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from eegplat.configuration.settings import as_typed
from eegplat.errors import UserError
from eegplat.kinds.features import FittedFeatures
from eegplat.kinds.preprocessing import Preprocessing
from eegplat.messages.notices import collecting, notice
from eegplat.registry.discovery import CHAINED, Registry, Step
from eegplat.registry.options import values_of
from eegplat.registry.plugin import MethodsFacts
from eegplat.tracking.run_artifacts import RunArtifacts

_PLAINLY = {
    "preprocessing": "The signal was processed by the step {}.",
    "features": "Features were computed by the plugin {}.",
    "transform": "The features were changed by the transform {}.",
    "selector": "Features were selected by the plugin {}.",
    "classifier": "The classifier was the plugin {}.",
    "regressor": "The regressor was the plugin {}.",
}


@dataclass(frozen=True)
class StepDescription:
    """One plugin's part of the Methods section. `units` are by the name of the measure.

    `fitted` marks a feature that learns from the training subjects.
    """

    kind: str
    name: str
    text: str
    citations: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    fitted: bool = False


def descriptions_to_store(
    steps: Sequence[Step[Any]],
    signals: Mapping[str, Any] | None,
    tuned: Mapping[str, Any],
    columns: Sequence[str],
) -> list[dict[str, Any]]:
    """Describe a run's steps for its provenance, so that a report does not need their code.

    Args:
        steps: The plugins, with the preprocessing in its order.
        signals: The fields of the cohort's `SignalFormat`, or None for a ready table.
        tuned: The options that the final model chose, by the keys that users type.
        columns: The names of the features.
    """
    return [asdict(found) for found in _described(steps, signals, tuned, columns)]


def step_descriptions(artifacts: RunArtifacts, plugins: Registry) -> list[StepDescription]:
    """Read a run's descriptions. For a run that stored none, ask the plugins that are at hand."""
    provenance = artifacts.provenance
    if "methods" in provenance:
        return [StepDescription(**item) for item in provenance["methods"]]
    steps: list[Step[Any] | StepDescription] = []
    for group in filter(artifacts.config.get, ("dataset", "test_dataset", *_PLAINLY)):
        kind, chosen = group.removeprefix("test_"), dict(artifacts.config[group])
        for name, options in (chosen if kind in CHAINED else {chosen.pop("name"): chosen}).items():
            try:
                steps.append(plugins.find(kind, name).configured(options))
            except UserError:
                steps.append(_plainly(kind, name, options))
    columns = list(artifacts.means.columns) if artifacts.has_features else []
    return list(_described(steps, provenance["signals"], artifacts.choices["final"]["tuned"], columns))


def units_of(descriptions: Sequence[StepDescription]) -> dict[str, str]:
    """The unit of each `<plugin>/<measure>` that has one."""
    return {f"{step.name}/{measure}": unit for step in descriptions for measure, unit in step.units.items()}


def _described(
    steps: Sequence[Step[Any] | StepDescription],
    signals: Mapping[str, Any] | None,
    tuned: Mapping[str, Any],
    columns: Sequence[str],
) -> Iterator[StepDescription]:
    facts = MethodsFacts()
    if signals:
        facts = MethodsFacts(
            float(signals["rates"][0]),
            tuple(signals["channels"]),
            bool(signals["calibrated"]),
            signals.get("montage"),
        )
    for step in steps:
        if isinstance(step, StepDescription):
            yield step
            continue
        prefix = step.origin.prefix
        own = {key.removeprefix(prefix): value for key, value in tuned.items() if key.startswith(prefix)}
        yield _asked(step.changed(own) if own else step, facts, columns)
        if isinstance(step.plugin, Preprocessing):
            with collecting(), suppress(UserError):
                facts = _after(step.plugin, facts)


def _after(step: Preprocessing, facts: MethodsFacts) -> MethodsFacts:
    return replace(
        facts,
        sfreq=step.output_sfreq(facts.sfreq),
        channels=step.output_channels(facts.channels),
        calibrated=step.output_calibrated(facts.calibrated),
    )


def _asked(step: Step[Any], facts: MethodsFacts, columns: Sequence[str]) -> StepDescription:
    """A fault in a plugin's sentence costs that sentence, and not the run."""
    plugin, found = step.plugin, _plainly(step.origin.kind, step.name, values_of(step.plugin))
    own = (name for name in columns if step.origin.kind == "features" and name.startswith(f"{step.name}/"))
    measures = dict.fromkeys(name.rpartition("/")[2].partition("@")[0] for name in own)
    try:
        with collecting():  # the run has told them
            text, sources = plugin.methods_text(facts).strip(), plugin.citations()
            units = {name: str(unit) for name in measures if (unit := plugin.unit_of(name, facts.calibrated))}
        citations = [sources] if isinstance(sources, str) else [str(source) for source in sources]
    except Exception as error:
        notice(
            f"The plugin {step.name} could not describe itself for the Methods section "
            f"({type(error).__name__}: {error}), so its name and options stand there",
            code="no_methods_text",
            fields={"plugin": step.name},
        )
        return found
    if text and getattr(plugin, "regions", None) is True:
        text += " These values were averaged within regions of the scalp."
    return replace(
        found,
        text=text or found.text,
        citations=citations,
        units=units,
        fitted=isinstance(plugin, FittedFeatures),
    )


def _plainly(kind: str, name: str, options: Mapping[str, Any]) -> StepDescription:
    """For a plugin with no sentence of its own. A data set needs none, and its options hold paths."""
    stated = ", ".join(
        f"{key} = {as_typed(value)}" for key, value in options.items() if value not in (None, [])
    )
    return StepDescription(
        kind, name, _PLAINLY.get(kind, "").format(f"{name} ({stated})" if stated else name)
    )
