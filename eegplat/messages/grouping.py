"""Grouping messages, so that each kind takes one line.

A message has a code, which says its kind, and fields, which hold what varies within the kind. A plugin's
message may have neither. Only then are they guessed from its text.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from eegplat.errors import listed

EXAMPLES = 3
# A quotation, a path, a file, a midline site, or a word with a digit.
_DETAIL = r"(?:'[^']*'|[^\s,;()]*(?:\d|[/\\]\w|\w\.\w)[^\s,;()]*(?<![.:])|[A-Z][A-Za-z]{0,2}z\b)"
_DETAILS = re.compile(rf"(?<![^\s(]){_DETAIL}(?:, ?{_DETAIL})*(?: and \d+ more)?")


@lru_cache(maxsize=1024)
def guessed_code(text: str) -> str:
    """The text without its numbers, channels, paths and quotations."""
    return _DETAILS.sub("_", text)


def guessed_fields(text: str) -> dict[str, str]:
    """The numbers, channels, paths and quotations of a text, by their place in it."""
    return {str(place): detail for place, detail in enumerate(_DETAILS.findall(text))}


def as_texts(values: Mapping[str, object] | None) -> dict[str, str]:
    """Fields as plain text, so that they can be kept as JSON."""
    return {
        name: listed(value) if isinstance(value, list | tuple | dict) else str(value)
        for name, value in (values or {}).items()
    }


def varying_fields(each: Sequence[Mapping[str, str]]) -> list[str]:
    """For messages of one kind, the values of the fields in which they differ."""
    names = [name for name in each[0] if len({own.get(name) for own in each}) > 1]
    return [", ".join(own[name] for name in names if name in own) for own in each]


def counted(examples: Sequence[str], noun: str, most: int = EXAMPLES) -> str:
    """`a, b`, or `40 files: a, b, c and 37 more`."""
    shown = listed(examples, most)
    return shown if len(examples) <= most else f"{len(examples):,} {noun}: {shown}"
