"""A dataclass's fields as options: listing them, and checking values against their annotations."""

import inspect
import os
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from eegplat.errors import UserError, unknown

Options = TypeVar("Options")
REQUIRED = "???"  # Hydra's mark for a value that must be given


@dataclass(frozen=True)
class Option:
    name: str
    annotation: Any
    default: Any

    def takes(self, *types: type) -> bool:
        """Whether the annotation allows one of these types, outside of any list."""
        return any((get_origin(part) or part) in types for part in _alternatives(self.annotation))

    @property
    def choices(self) -> list[Any]:
        """The values that the annotation names, alone or as the items of a list."""
        return list(dict.fromkeys(_literals(self.annotation)))


@cache
def options_of(cls: type) -> Mapping[str, Option]:
    hints = get_type_hints(cls, include_extras=True)
    found = {}
    # A class that was sent to a worker holds copies of MISSING, so `is` cannot find it.
    for field in sorted(fields(cls), key=lambda field: field.kw_only is True):
        default = field.default_factory() if callable(field.default_factory) else field.default
        if field.init:
            found[field.name] = Option(
                field.name,
                hints[field.name],
                REQUIRED if isinstance(default, type(MISSING)) else plain(default),
            )
    return found


def help_of(cls: type) -> str:
    """The docstring, unless it is the signature that `dataclass` puts in place of a missing one."""
    text = inspect.cleandoc(cls.__doc__ or "")
    return "" if text.startswith(f"{cls.__name__}(") else text


def values_of(instance: Any) -> dict[str, Any]:
    cls: type = type(instance)
    return {name: plain(getattr(instance, name)) for name in options_of(cls)}


def plain(value: Any) -> Any:
    """The value in the types of JSON and YAML."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def validated(cls: type[Options], values: Mapping[str, Any], prefix: str) -> Options:
    """An instance with these values. Errors name each option as `prefix` + its name."""
    key: type = cls
    options = options_of(key)
    for name in values:
        if name not in options:
            raise unknown("option", prefix + name, [prefix + known for known in options])
    checked = {}
    for name, option in options.items():
        if values.get(name, option.default) == REQUIRED:
            raise UserError(f"{prefix}{name} is needed: add {prefix}{name}=...")
        if name in values:
            checked[name] = _checked(key, option, values[name], prefix)
    return cls(**checked)


def _checked(cls: type, option: Option, value: Any, prefix: str) -> Any:
    from pydantic import ValidationError

    readings = [value]
    if option.takes(tuple, list) and value is not None and not isinstance(value, list | tuple):
        readings.append([value])
    problem = ""
    for reading in readings:
        try:
            if isinstance(reading, bool) and option.takes(int, float) and not option.takes(bool):
                raise UserError(f"{prefix}{option.name} must be a number: got {value}.")
            return _absolute(_adapter(cls, option.name).validate_python(reading))
        except ValidationError as error:
            # A list whose items are all refused also counts as too short.
            wrong = [item for item in error.errors() if item["type"] != "too_short"] or error.errors()
            if all(item["type"] == "literal_error" for item in wrong):
                choices = map(str, option.choices)
                raise unknown(f"{prefix}{option.name}", str(wrong[0]["input"]), choices) from None
            problem = "; or ".join(dict.fromkeys(item["msg"][0].lower() + item["msg"][1:] for item in wrong))
    raise UserError(
        f"{prefix}{option.name} cannot be {'empty' if value is None else repr(value)}: {problem}."
    )


@cache
def _adapter(cls: type, name: str) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(options_of(cls)[name].annotation, config=config)


def absolute(path: str | Path) -> Path:
    """Workers, and a later repeat of a run, may start in another folder. `~tmp` is a name, not a home."""
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111


def _absolute(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return absolute(value) if isinstance(value, Path) else value


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The members of a union, without their constraints."""
    if hasattr(annotation, "__metadata__"):
        yield from _alternatives(get_args(annotation)[0])
    elif "Union" in str(get_origin(annotation)):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _literals(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
        return
    for member in get_args(annotation):
        yield from _literals(member)
