"""Refusing an argument of the wrong type with a message that says what is accepted."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import Parameter, signature
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from eegplat.errors import UserError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
#: For each annotation that is checked: the types that pass for it, and its name in the singular and plural.
_SIMPLE: Mapping[Any, tuple[Any, str, str]] = {
    str: (str, "a text", "texts"),
    Path: (str | os.PathLike, "a path", "paths"),
    int: (Real, "a whole number", "whole numbers"),
    float: (Real, "a number", "numbers"),
    NoneType: (NoneType, "None", "None"),
}
#: The annotations that are checked in a module that keeps its annotations as text.
_WRITTEN: Mapping[str, Any] = {"Path": Path, "str": str, "str | None": str | None, "int": int, "float": float}


def checks_types(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Check the arguments that are annotated as texts, paths, numbers, or lists or dicts of those."""
    declared = signature(function)

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        for name, value in declared.bind(*args, **kwargs).arguments.items():
            parameter = declared.parameters[name]
            parameter = parameter.replace(
                annotation=_WRITTEN.get(str(parameter.annotation), parameter.annotation)
            )
            is_checked = parameter.kind is not Parameter.VAR_KEYWORD and name != "overrides"
            for item in value if parameter.kind is Parameter.VAR_POSITIONAL else [value]:
                is_left_out = item is None and parameter.default is not Parameter.empty
                if is_checked and not is_left_out and not _fits(item, parameter.annotation):
                    raise _refusal(function.__name__, parameter, item)
        return function(*args, **kwargs)

    return call


def _refusal(function: str, parameter: Parameter, value: Any) -> UserError:
    accepted = " or ".join(_described(part) for part in _members(parameter.annotation))
    got = type(value).__name__
    if isinstance(value, list | tuple) and value:
        got += " of " + " and ".join(dict.fromkeys(type(item).__name__ for item in value))
    hint = " For a Result, give its run_id." if type(value).__name__ == "Result" else ""
    return UserError(
        f"The argument {parameter.name} of {function} takes {accepted}: "
        f"got an object of the type {got}.{hint}"
    )


def _fits(value: Any, annotation: Any) -> bool:
    if len(members := _members(annotation)) > 1:
        return any(_fits(value, member) for member in members)
    if annotation in _SIMPLE:
        return isinstance(value, _SIMPLE[annotation][0])
    if _is_a(annotation, Mapping):
        return hasattr(value, "keys") and getattr(value, "ndim", 1) == 1
    if not _is_a(annotation, Iterable):
        return True
    if isinstance(value, list | tuple):
        return all(_fits(item, get_args(annotation)[0]) for item in value)
    return isinstance(value, Iterable) and not isinstance(value, Mapping) and getattr(value, "ndim", 1) == 1


def _members(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _is_a(annotation: Any, kind: type) -> bool:
    return isinstance(origin := get_origin(annotation), type) and issubclass(origin, kind)


def _described(annotation: Any) -> str:
    if _is_a(annotation, Mapping):
        return "a dict"
    if not _is_a(annotation, Iterable):
        return _SIMPLE[annotation][1]
    items = _members(get_args(annotation)[0])
    return "a list of " + " or ".join(_SIMPLE[i][2] if i in _SIMPLE else "plugin instances" for i in items)
