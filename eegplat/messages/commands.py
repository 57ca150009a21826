"""Commands that a user can paste into the shell of this platform."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence

# PowerShell reads commas, braces and a leading @ itself, and cmd reads & | < > ^.
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:\\=+~-]+")
# What Hydra reads back unchanged inside a list: a word that is no constant, or a plain whole number.
_PLAIN_ITEM = re.compile(r"(?!(?i:null|true|false|nan|inf)$)[A-Za-z_][\w.-]*|0|-?[1-9]\d*", re.ASCII)
# Not a file such as dataset.csv, nor the end of a longer name.
_DATASET_OPTION = re.compile(
    r"(?<![\w./\\-])dataset\.(?!(?:[ct]sv|xlsx?|parquet|txt|mat|zip|json)\b)(?=[a-z])"
)


def command_line(words: Iterable[object], *, windows: bool = os.name == "nt") -> str:
    """The words as one line, quoted for a POSIX shell or, on Windows, for both cmd and PowerShell."""
    return " ".join((_for_windows if windows else _for_posix)(str(word)) for word in words)


def as_overrides(options: Mapping[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in options.items()]


def as_options(remedy: Mapping[str, object] | None) -> dict[str, str]:
    """Write each value as it is typed after `=`. A text is taken to be in that form already."""
    return {key: value if isinstance(value, str) else _typed(value) for key, value in (remedy or {}).items()}


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        keys = (re.sub(r"([\\()\[\]{}:=, ])", r"\\\1", str(key)) for key in value)
        return (
            "{"
            + ",".join(f"{key}:{_typed(item)}" for key, item in zip(keys, value.values(), strict=True))
            + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, str) and not _PLAIN_ITEM.fullmatch(value):
        return "'" + value.replace("'", "\\'") + "'"
    return str(value)


def text_for(group: str, text: str) -> str:
    """Name a data set's options in a text as this run has them: `dataset.path` as `cohorts.msu.path`."""
    return text if group == "dataset" else _DATASET_OPTION.sub(f"{group}.", text)


def options_for(group: str, options: Mapping[str, str]) -> dict[str, str]:
    return {re.sub(r"^dataset(?=\.)", group, key): value for key, value in options.items()}


def amended(words: Sequence[str], options: Mapping[str, str]) -> list[str]:
    """A command's words with these options, in place of any words that set the same ones."""
    kept = [word for word in words if word.lstrip("+").partition("=")[0] not in options]
    return [*kept, *as_overrides(options)]


def _for_posix(word: str) -> str:
    key, equals, value = word.partition("=")
    if value and re.fullmatch(r"[\w./-]+", key, re.ASCII):
        return key + equals + shlex.quote(value)
    return shlex.quote(word)


def _for_windows(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes count as escapes only before a quotation mark, the closing one included.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: found[1] * 2 + found[2] * 2, word) + '"'
