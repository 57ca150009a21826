"""The Methods section's facts, checked against the settings. test_kinds_of_run.py covers the kinds of run."""

import re
import shutil
from dataclasses import replace

import pytest

import eegplat
from eegplat.configuration.composition import Composer
from eegplat.configuration.recipes import recipe_files
from eegplat.configuration.settings import settings_from
from eegplat.registry.discovery import registry
from eegplat.registry.options import options_of, values_of
from eegplat.reporting.methods import Methods, methods_paragraph
from eegplat.reporting.step_descriptions import descriptions_to_store, step_descriptions, units_of
from tests.reporting.pages import evidence_of
from tests.reporting.stated_facts import UNSTATED, unstated

SMALL = ["dataset.subjects=10", "dataset.seconds=8", "protocol.folds=2"]
PLUGIN = """
import eegplat


class Spread(eegplat.ChannelFeatures):
    def measure(self, windows):
        return {"sd": windows.data.std(axis=-1)}

    def methods_text(self, facts):
        return f"We took each SD at {facts.sfreq:g} Hz. It is simple."

    def citations(self):
        return ["A source."]

    def unit_of(self, measure, calibrated):
        return "µV" if calibrated else "a.u."


class Broken(Spread):
    def methods_text(self, facts):
        raise RuntimeError("no words")


@eegplat.hookimpl
def eegplat_features():
    return {"spread": Spread, "broken": Broken}
"""


@pytest.fixture(scope="module")
def plain(_empty_store, tmp_path_factory):
    store = shutil.copytree(_empty_store, tmp_path_factory.mktemp("methods") / "store")
    return eegplat.run(SMALL, "dataset.sfreq=80", "tune=true", "grid.classifier.C=[0.25,4]", store=store)


def test_bands_filters_and_tuned_values_are_those_that_were_used(plain):
    artifacts = evidence_of(plain)
    text = methods_paragraph(artifacts, registry())
    assert not unstated(artifacts.config | {"preprocessing": {"fir": {"highpass": 1}}}, text)
    assert "high-pass filtered at 1 Hz" in text  # 40 Hz is out of reach, and so is gamma
    assert "beta2 (18\N{EN DASH}31 Hz)" in text and "gamma" not in text
    assert (
        f"(C = {artifacts.choices['final']['tuned']['classifier.C']:g})" in text
        and "C (among 0.25 and 4" in text
    )
    del artifacts.provenance["methods"]  # as in a run of 0.2.0
    assert methods_paragraph(artifacts, registry()) == text


@pytest.mark.parametrize("recipe", recipe_files(None))
def test_the_section_of_every_recipe_states_its_settings(plain, recipe):
    """A stored run is given the recipe's settings, which is much faster than running it."""
    composer = Composer([f"experiment={recipe}"], multirun=True)
    for space in composer.spaces:
        settings = settings_from(composer.job(space, next(space.grid()), 0).config, ())
        artifacts, config = evidence_of(plain), settings.config
        signals = artifacts.provenance["signals"] | {"rates": [256.0]}
        leaky = str(config["protocol"]["name"].startswith("window")).lower()
        stored = descriptions_to_store(settings.steps, signals, {}, [])
        provenance = artifacts.provenance | {"signals": signals, "methods": stored}
        pretended = replace(
            artifacts, run=replace(artifacts.run, tags={**artifacts.run.tags, "leaky": leaky})
        )
        vars(pretended).update(config=config, provenance=provenance, votes=artifacts.votes)
        pretended.choices["final"]["tuned"] = {key: values[0] for key, values in settings.method.grid.items()}
        faults = unstated(config, methods_paragraph(pretended, registry()))
        assert [
            fault for fault in faults if "repeated" not in fault
        ] == []  # those are counted from the votes


@pytest.mark.slow
@pytest.mark.parametrize(
    "recipe", [name for name in recipe_files(None) if name.removesuffix("_published").count("_") < 2]
)
def test_the_section_of_a_recipe_that_has_run_states_its_settings(store, recipe):
    fewer = ["protocol.repeats=2"] * (
        recipe in ("adhd_poincare_published", "schizophrenia_information_published")
    )
    artifacts = evidence_of(
        eegplat.run("dataset.subjects=10", "dataset.seconds=40", fewer, experiment=recipe)
    )
    assert not unstated(artifacts.config, methods_paragraph(artifacts, registry()))


def other_value(option, value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value * 0.75 or 0.5
    others = [choice for choice in option.choices if choice != value]
    return others[0] if others and (not isinstance(value, list) or len(value) > 1) else None


@pytest.mark.parametrize(
    "origin",
    [own for own in registry().plugins if own.package == "eegplat" and own.kind not in ("dataset", "format")],
    ids=lambda own: f"{own.kind}.{own.name}",
)
def test_every_built_in_plugin_has_a_sentence_that_follows_its_options(origin):
    needed = {"channels": {"keep": ["F3"]}, "torch": {"module": "nets.Net"}}.get(origin.name, {})
    facts = eegplat.MethodsFacts(256.0, ("F3", "F4", "Pz", "FCz", "PO8", "O1", "O2"), True)
    step = origin.configured(needed)
    text = step.plugin.methods_text(facts)
    assert re.fullmatch(r"[A-Z][^`]*\.", text)
    # These have no effect or are refused beside the other defaults, or the report itself states them.
    ignored = UNSTATED - {"delay", "max_columns"} | {
        "regions",
        "robust_sds",
        "min_probability",
        "polarity",
        "cluster",
    }
    for name, value in values_of(step.plugin).items():
        if name not in ignored and (changed := other_value(options_of(origin.cls)[name], value)) is not None:
            assert step.changed({name: changed}).plugin.methods_text(facts) != text, name


def test_a_plugin_supplies_its_sentence_citation_and_unit_and_a_broken_one_costs_no_run(
    store, tmp_path, capsys
):
    (tmp_path / "mine.py").write_text(PLUGIN, "utf-8")
    steps = [
        "features=[spread,broken]",
        "preprocessing=[resample,rescale]",
        "preprocessing.resample.sfreq=64",
    ]
    result = eegplat.run(SMALL, steps, "features.spread.regions=true", plugins=["mine.py"])
    artifacts = evidence_of(result)
    described = step_descriptions(artifacts, registry())  # the plugin's file is not at hand
    section = [text.words for text in Methods(artifacts, described).section()]
    assert (
        "We took each SD at 64 Hz [1]. It is simple. These values were averaged within regions" in section[2]
    )
    assert "the plugin broken (regions = false)" in section[2] and "[1] A source." in section
    assert units_of(described) == {"spread/sd": "a.u."}
    assert "RuntimeError: no words" in capsys.readouterr().err
