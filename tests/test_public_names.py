"""What eegplat exports, and how it is documented."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import yaml

import eegplat

#: Each exported name of a release, with its parameters or its fields and methods. Lines are only ever added.
RELEASED = [line.split() for line in (Path(__file__).parent / "released_names.txt").read_text().splitlines()]
OURS = [name for name in eegplat.__all__ if name != "hookimpl"]  # that one is pluggy's


@pytest.mark.parametrize("released", RELEASED, ids=lambda words: words[0])
def test_every_released_name_is_still_exported_with_its_members(released):
    name, *members = released
    assert name.rstrip(":") in eegplat.__all__
    thing = getattr(eegplat, name.rstrip(":"))
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters
        assert [word for word in parameters if word in members] == members
    else:
        own = [field.name for field in fields(thing) if field.name[0] != "_"] if is_dataclass(thing) else []
        assert set(members) <= {*own, *dir(thing)}
        kept = [word for word in members if word in own]
        assert own[: len(kept)] == kept  # callers may give them by position


@pytest.mark.parametrize("name", OURS)
def test_a_docstring_has_the_arguments_the_result_and_an_example(name):
    thing = getattr(eegplat, name)
    text = inspect.cleandoc(thing.__doc__)
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        named = list(signature.parameters)
        assert ("Returns:" in text) != (signature.return_annotation in (None, "None"))
    else:
        named = [field.name for field in fields(thing)] if is_dataclass(thing) else []
    assert [word for word in named if word[0] != "_" and not re.search(rf"\b{word}\b", text)] == []
    assert doctest.DocTestParser().get_examples(text)  # tests/test_docstring_examples.py runs them


def test_the_api_reference_has_every_name():
    reference = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8").splitlines()
    assert [name for name in OURS if f"::: eegplat.{name}" not in reference] == []


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((Path(__file__).parents[1] / "CITATION.cff").read_bytes())
    assert citation["version"] == eegplat.__version__
