"""Events that a table of samples holds as words, in a column such as `Marker` or `Comment`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.source import Annotation, Channel
from eegplat.recordings.tables import cell_text
from eegplat.recordings.text import MISSING, heading, is_number

if TYPE_CHECKING:
    import pandas as pd

#: Stands between several events at one sample.
JOINER = "|"
_COLUMN = re.compile(
    r"(event|marker|trigger|stim|stimulus|annotation|comment|note)s?(name|label|text|value|code|id)?\d*|elements"
)
#: OpenViBE joins its codes by colons, and Mind Monitor gives a marker as a path.
_CODES = re.compile(r"\d+(:\d+)+")
_PATH = re.compile(r"^/marker/", re.IGNORECASE)


def holds_events(name: str, kind: str) -> bool:
    """Whether a column's events are read here. One of numbers under a trigger's name is a trigger channel."""
    return _COLUMN.fullmatch(heading(name)) is not None and kind_of(Channel(name, 1, kind)) != "stim"


def worded_events(cells: pd.Series, lines: np.ndarray, sfreq: float) -> Iterator[Annotation]:
    """An event wherever the column takes a new word. It lasts while the word is repeated.

    Args:
        cells: The column, by line number. It may have words on lines that hold no sample.
        lines: The line number of each sample.
        sfreq: Samples a second.
    """
    filled = cells.dropna()
    places = np.searchsorted(lines, filled.index.to_numpy())
    codes, words = filled.factorize()
    is_new = (np.diff(codes, prepend=-1) != 0) | (np.diff(places, prepend=-2) > 1)
    firsts = np.flatnonzero(is_new)
    for first, last in zip(firsts, np.r_[firsts[1:], len(codes)] - 1, strict=False):
        word = cell_text(words[codes[first]])
        word = cell_text(float(word.replace(",", "."))) if is_number(word) else word
        if word.lower() not in MISSING and word != "0":
            for name in word.split(":" if _CODES.fullmatch(word) else JOINER):
                length = places[last] - places[first] + 1
                yield Annotation(places[first] / sfreq, length / sfreq, _PATH.sub("", name.strip()))
