"""A digest of a Python object, and of all the code and values that it reaches.

A class in a notebook has no file, so its digest is made from its bytecode, its attributes, and the functions
and global variables that those name, at any depth. Installed libraries count by their versions.
"""

import dis
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from eegplat.registry.sources import code_digest, file_digest, is_library

#: Code that uses one of these can reach values that it does not name.
_UNTRACEABLE = {"globals", "eval", "exec", "get_ipython", "__import__", "import_module"}
#: Attributes that Python, dataclasses and pickling derive from the rest of a class or module.
_DERIVED = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__static_attributes__"),
    *("__abstractmethods__", "_abc_impl", "__slotnames__", "__annotations__", "__orig_bases__"),
    *("__dataclass_fields__", "__dataclass_params__", "__repr__", "__eq__", "__hash__", "__replace__"),
    *("__setattr__", "__delattr__", "__builtins__", "__loader__", "__spec__", "__file__", "__cached__"),
    *("__path__", "__warningregistry__"),
}


def object_digest(value: Any) -> str:
    """Digest an object. If some part of it cannot be read, the digest is random and matches nothing."""
    try:
        return _Walk().of(value)
    except Exception:
        return uuid.uuid4().hex


@contextmanager
def keeping_classes(value: Any) -> Iterator[None]:
    """After the block, put back the methods of the user's own classes that the value reaches.

    When a worker sends back an instance of a notebook's class, cloudpickle replaces that class's methods with
    copies that have globals of their own. Later edits in the notebook would then have no effect.
    """
    walk = _Walk()
    with suppress(Exception):
        walk.of(value)
    before = [(cls, dict(vars(cls))) for cls in walk.own_classes]
    try:
        yield
    finally:
        for cls, members in before:
            for name, member in members.items():
                if hasattr(member, "__get__") and vars(cls).get(name, member) is not member:
                    setattr(cls, name, member)


class _Walk:
    def __init__(self) -> None:
        self._content = hashlib.sha256()
        # The objects are kept, so that none of their ids is used again.
        self._seen: dict[int, tuple[int, Any]] = {}

    @property
    def own_classes(self) -> list[type]:
        return [
            cls for _, cls in self._seen.values() if isinstance(cls, type) and not _installed(cls.__module__)
        ]

    def of(self, value: Any) -> str:
        self._add(value)
        return self._content.hexdigest()[:32]

    def _add(self, value: Any) -> None:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            return self._write(repr(value), _content_of(value))
        if isinstance(value, Path):
            return self._write(repr(value), _content_of(value))
        if type(value) is not tuple:
            if id(value) in self._seen:
                return self._write("again", str(self._seen[id(value)][0]))
            self._seen[id(value)] = len(self._seen), value
        self._write(type(value).__name__, "(")
        if type(value) is np.ndarray and not value.dtype.hasobject:
            self._write(str(value.dtype), str(value.shape), hashlib.sha256(value.tobytes()).hexdigest())
        else:
            for part in _parts(value):
                self._add(part)
        return self._write(")")

    def _write(self, *words: str) -> None:
        self._content.update("\0".join([*words, ""]).encode(errors="backslashreplace"))


def _content_of(value: Any) -> str:
    """A path stands for what its file holds."""
    with suppress(OSError, ValueError):
        if isinstance(value, str | Path) and Path(value).is_file():
            return file_digest(Path(value))
    return ""


def _parts(value: Any) -> list[Any]:
    """List the values that decide what this one is and does."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (set, frozenset):
        return sorted(map(object_digest, value))
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, ModuleType):
        return _installed(value.__name__) or _attributes(value)
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        return [value.co_code, value.co_exceptiontable, value.co_consts, names, value.co_argcount]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, BuiltinFunctionType):
        return [value.__qualname__, value.__self__]
    if value is os.environ:
        return sorted(os.environ.items())
    if callable(value) or isinstance(value, classmethod):
        for wrapped in ("py_func", "__wrapped__"):  # as numba, functools and staticmethod keep a function
            if hasattr(value, wrapped):
                return [getattr(value, wrapped)]
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _class_parts(cls: type) -> list[Any]:
    if not (library := _installed(cls.__module__)) or "<locals>" in cls.__qualname__:
        return [cls.__name__, cls.__bases__, *_attributes(cls)]
    # A plugin in a checkout changes without a new version.
    is_plugin = hasattr(cls, "_kind") and not cls.__module__.startswith("eegplat.")
    return [cls.__qualname__, *library, code_digest(cls) if is_plugin else ""]


def _function_parts(function: FunctionType) -> list[Any]:
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    if library := _installed(function.__globals__.get("__name__", "")):
        # A library's decorator holds the user's function in its closure.
        held = [cell for cell in cells if isinstance(cell, FunctionType | int | float | str)]
        return [function.__qualname__, *library, *held]
    steps = list(_instructions(function.__code__))
    named = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    if _UNTRACEABLE & named.keys():
        raise LookupError(function.__qualname__)
    used = [(name, function.__globals__[name]) for name in named if name in function.__globals__]
    imports = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    modules = [_installed(name) or import_module(name) for name in imports]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used, modules]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _attributes(holder: type | ModuleType) -> list[Any]:
    return [(name, value) for name, value in sorted(vars(holder).items()) if name not in _DERIVED]


def _installed(module: str) -> list[str]:
    """The name and version of an installed module, or nothing for the user's own code."""
    package = module.partition(".")[0]
    if package in ("", "__main__"):
        return []
    if package in sys.stdlib_module_names:
        return [module]
    if package in ("eegplat", "eegplat_plugins") or _is_in_a_library(package):
        return [module, str(getattr(import_module(package), "__version__", ""))]
    return []


@cache
def _is_in_a_library(package: str) -> bool:
    with suppress(ValueError):  # a module that was made in memory has no spec
        if spec := find_spec(package):
            places = [spec.origin, *(spec.submodule_search_locations or ())]
            return any(is_library(folder) for place in places if place for folder in Path(place).parents)
    return False
