"""What eegplat exports, and how it is documented."""

import ast
import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import pytest

import eegplat

RELEASED = """
ChannelFeatures Classifier Cohort Dataset Entry Features Model Preprocessing Recording Result Selector
TableDataset UserError Windows channel_name channel_region check_plugin compare features find_recordings
hookimpl inspect list_plugins load_model new_plugin notice predict read_labels read_recording read_table
report require rerun run sweep ui
"""
OURS = [name for name in eegplat.__all__ if name != "hookimpl"]  # that one is pluggy's


def test_every_released_name_is_still_exported():
    assert set(RELEASED.split()) <= set(eegplat.__all__)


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
    examples = doctest.DocTestParser().get_examples(text)
    assert examples
    used = {
        node.attr
        for example in examples
        for node in ast.walk(ast.parse(example.source))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "eegplat"
    }
    assert used <= set(eegplat.__all__)
