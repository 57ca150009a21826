"""Hydra's override grammar: writing values in it, and quoting the paths and texts that users type bare."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from eegplat.configuration.settings import RunOptions
from eegplat.errors import UserError, redacted
from eegplat.registry.discovery import Registry
from eegplat.registry.options import Option, absolute, options_of, plain

Overrides = str | Iterable[str] | Mapping[str, Any]
#: A comma that no bracket encloses.
_OUTER_COMMA = re.compile(r",(?![^\[({]*[\])}])")
#: What is written in Hydra's grammar already, even where a path or a text is expected.
_GRAMMAR = re.compile(r"null|'.*'|\".*\"|(choice|glob|shuffle|sort)\(.*\)")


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
    if value is None:
        return "null"
    if not isinstance(value, int | float):
        raise TypeError(type(value).__name__)
    return repr(value)


def from_python(overrides: Iterable[Overrides], options: Mapping[str, Any]) -> list[str]:
    """Strings as on the command line, lists of those, and mappings from a key to a Python value."""

    def each(item: Overrides) -> Iterator[str]:
        if isinstance(item, Mapping):
            yield from (_line(key, value) for key, value in item.items())
            return
        is_list = isinstance(item, Sequence | Set | Iterator) and not isinstance(item, str)
        for line in item if is_list else [item]:
            if not isinstance(line, str):
                raise UserError(
                    "Options are strings such as 'classifier=svm', lists of those, mappings or keywords: got "
                    f"an object of the type {type(line).__name__}. Give an object by its keyword, as in "
                    "dataset=eegplat.from_recordings(...) or classifier=SVC()."
                )
            yield line

    return [line for item in (*overrides, options) for line in each(item)]


def _line(key: str, value: Any) -> str:
    try:
        return f"{key}={written(value)}"
    except TypeError as error:
        raise UserError(
            f"{key} cannot take an object of the type {error}. It takes a number, a text, a path, True, "
            "False or None, or a list or a dict of those."
        ) from None


def key_and_value(override: str) -> tuple[str, str]:
    """A deletion keeps its `~`. Every option exists already, so Hydra's `+` for a new one is passed over."""
    key, equals, value = override.partition("=")
    if not re.fullmatch(r"(~|\+{0,2})[\w./-]+", key, re.ASCII) or not (equals or key[0] == "~"):
        raise UserError(
            f"'{override}' is not an override. Write key=value, as in classifier=svm or window.seconds=2."
        )
    return (key if is_hydras(key) else key.lstrip("+")), value


def joined(key: str, value: str) -> str:
    """The override that `key_and_value` took apart."""
    return key if key[0] == "~" and not value else f"{key}={value}"


def bare(key: str) -> str:
    return key.lstrip("+~")


def is_hydras(key: str) -> bool:
    """Whether the key sets something of Hydra's own, and no option of a run."""
    return bare(key).startswith(("hydra.", "hydra/"))


@lru_cache(maxsize=4096)  # the jobs of a sweep repeat a few values, and the parser is slow
def parsed(key: str, text: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([joined(key, text)])[0]
    except HydraException as error:
        raise UserError(
            f"Cannot read the value in {key}={redacted(text)}. "
            f"Write a list as [a,b] and a mapping as {{a:1}}, "
            f"and put text with special characters in quotes: \"{key}='...'\"."
        ) from error


def value_of(key: str, text: str) -> Any:
    return parsed(key, text).value()


@contextmanager
def plain_errors(source: str = "") -> Iterator[None]:
    """Hydra's and OmegaConf's errors as a user's mistake, on one line that ends with `source`."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        parts = [
            re.split("Config search path|full_key", str(part))[0] for part in (error, error.__cause__ or "")
        ]
        raise UserError(" ".join(" ".join([*dict.fromkeys(parts), source]).split())) from error


def quoted(key: str, value: str, plugins: Registry | None, multirun: bool) -> str:
    """The value, quoted if the option takes a path or free text. In a sweep, commas part the choices."""
    options = list(options_called(key, plugins))
    is_path = key == "plugins" or any(option.takes(Path) for option in options)
    others = (int, float, tuple, list) if value.startswith(("[", "{")) else (int, float)
    is_text = any(o.takes(str) for o in options) and not any(o.takes(*others) for o in options)
    is_text |= not value.isascii() and not value.startswith(("[", "{"))  # Hydra reads no bare `µV`
    if not (is_path or is_text) or _GRAMMAR.fullmatch(value):
        return value
    if key == "plugins" and value.startswith("["):
        return written([item.strip(" '\"") for item in value[1:-1].split(",") if item.strip()])
    if not multirun or key == "store":
        return written(value)
    choices = _paths_in(value) if is_path else [text.strip() for text in _OUTER_COMMA.split(value)]
    return ",".join(choice if choice == "null" else written(choice) for choice in choices)


def options_called(key: str, plugins: Registry | None) -> Iterator[Option]:
    owner, _, name = re.sub(r"^(test_dataset|cohorts\.[\w-]+)\.", "dataset.", key).rpartition(".")
    classes: list[type] = [] if owner else [RunOptions]
    classes += [plugin.cls for plugin in (plugins.plugins if plugins else []) if plugin.prefix == f"{owner}."]
    return (options_of(cls)[name] for cls in classes if name in options_of(cls))


def _paths_in(value: str) -> list[str]:
    """A comma belongs to a path that exists, and otherwise parts two."""
    pieces, paths = (_OUTER_COMMA.split(value) if "${" in value else value.split(",")), []
    while pieces:
        whole = [n for n in range(1, len(pieces) + 1) if absolute(",".join(pieces[:n])).exists()]
        count = max(whole, default=1)
        paths.append(",".join(pieces[:count]) if whole else pieces[0].strip())
        pieces = pieces[count:]
    return paths
