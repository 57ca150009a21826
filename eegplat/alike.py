"""Telling which messages are of one kind, so that each kind takes one line."""

import re
from collections.abc import Sequence

from eegplat.errors import listed

EXAMPLES = 3
# What differs between messages of a kind: a quotation, a path, a file, a midline site, a word with a digit.
_DETAIL = r"(?:'[^']*'|[^\s,;()]*(?:\d|[/\\]\w|\w\.\w)[^\s,;()]*(?<![.:])|[A-Z][A-Za-z]{0,2}z\b)"
_DETAILS = re.compile(rf"(?<![^\s(]){_DETAIL}(?:, ?{_DETAIL})*(?: and \d+ more)?")


def kind_of(text: str) -> str:
    """The message without its numbers, channels, paths and quotations."""
    return _DETAILS.sub("_", text)


def differences(texts: Sequence[str]) -> list[str]:
    """For messages of one kind, the details in which each is unlike some other."""
    details = [_DETAILS.findall(text) for text in texts]
    varying = [len(set(column)) > 1 for column in zip(*details, strict=False)]
    return [", ".join(d for d, varies in zip(own, varying, strict=False) if varies) for own in details]


def counted(examples: Sequence[str], noun: str, most: int = EXAMPLES) -> str:
    """`a, b`, or `40 files: a, b, c and 37 more`."""
    return (
        listed(examples, most)
        if len(examples) <= most
        else f"{len(examples):,} {noun}: {listed(examples, most)}"
    )
