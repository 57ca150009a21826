"""Hydra's override grammar: writing values in it, and quoting the paths and texts that users type bare."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from eegplat.configuration.settings import Options
from eegplat.errors import UserError, redacted
from eegplat.registry.discovery import Registry
from eegplat.registry.options import Option, absolute, options_of, plain

Overrides = str | Iterable[str] | Mapping[str, Any]
#: A comma that no bracket encloses.
_OUTER_COMMA = re.compile(r",(?![^\[({]*[\])}])")


def written(value: Any) -> str:
    """The text that Hydra reads back as this value."""
    value = plain(value)
    if isinstance(value, dict):
        keys = (re.sub(r"([\\()\[\]{}:=, ])", r"\\\1", key) for key in value)
        return (
            "{"
            + ",".join(f"{key}:{written(item)}" for key, item in zip(keys, value.values(), strict=True))
            + "}"
        )
    if isinstance(value, list):
        return "[" + ",".join(map(written, value)) + "]"
    if isinstance(value, str):
        return QuotedString(value, Quote.single).with_quotes()
    return "null" if value is None else repr(value)


def from_python(overrides: Iterable[Overrides], options: Mapping[str, Any]) -> list[str]:
    """Strings as on the command line, lists of those, and mappings from a key to a Python value."""

    def each(item: Overrides) -> Iterator[str]:
        if isinstance(item, Mapping):
            yield from (f"{key}={written(value)}" for key, value in item.items())
        else:
            yield from [item] if isinstance(item, str) else item

    return [line for item in (*overrides, options) for line in each(item)]


def key_and_value(override: str) -> tuple[str, str]:
    """Every key exists already, so Hydra's `+` for a new one is passed over."""
    key, equals, value = override.partition("=")
    if not equals or not re.fullmatch(r"\+{0,2}[\w./-]+", key, re.ASCII):
        raise UserError(
            f"'{override}' is not an override. Write key=value, as in classifier=svm or window.seconds=2."
        )
    return (key if key.lstrip("+").startswith("hydra") else key.lstrip("+")), value


def parsed(key: str, text: str, loader: Any = None) -> Override:
    """`loader` serves sweeps over a whole group, as in classifier=glob(*)."""
    try:
        return OverridesParser.create(config_loader=loader).parse_overrides([f"{key}={text}"])[0]
    except HydraException as error:
        raise UserError(
            f"Cannot read the value in {key}={redacted(text)}. "
            f"Write a list as [a,b] and a mapping as {{a:1}}, "
            f"and put text with special characters in quotes: \"{key}='...'\"."
        ) from error


def value_of(key: str, text: str) -> Any:
    return parsed(key, text).value()


def quoted(key: str, value: str, plugins: Registry | None, multirun: bool) -> str:
    """The value, quoted if the option takes a path or free text. In a sweep, commas part the choices."""
    options = list(_options_called(key, plugins))
    is_path = key == "plugins" or any(option.takes(Path) for option in options)
    is_text = any(o.takes(str) for o in options) and not any(
        o.takes(int, float, tuple, list) for o in options
    )
    is_text |= not value.isascii() and not value.startswith(("[", "{"))  # Hydra reads no bare `µV`
    if not (is_path or is_text) or value == "null" or re.fullmatch(r"'.*'|\".*\"|choice\(.*\)", value):
        return value
    if key == "plugins" and value.startswith("["):
        return written([item.strip(" '\"") for item in value[1:-1].split(",") if item.strip()])
    if not multirun or key == "store":
        return written(value)
    return ",".join(map(written, _paths_in(value) if is_path else _OUTER_COMMA.split(value)))


def _options_called(key: str, plugins: Registry | None) -> Iterator[Option]:
    owner, _, name = key.removeprefix("test_").rpartition(".")
    classes: list[type] = [] if owner else [Options]
    classes += [plugin.cls for plugin in (plugins.plugins if plugins else []) if plugin.prefix == f"{owner}."]
    return (options_of(cls)[name] for cls in classes if name in options_of(cls))


def _paths_in(value: str) -> list[str]:
    """A comma belongs to a path that exists, and otherwise parts two."""
    pieces, paths = value.split(","), []
    while pieces:
        whole = [n for n in range(1, len(pieces) + 1) if absolute(",".join(pieces[:n])).exists()]
        count = max(whole, default=1)
        paths.append(",".join(pieces[:count]))
        pieces = pieces[count:]
    return paths
