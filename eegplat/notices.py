"""Things that a user should know but that do not stop a run."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from eegplat.errors import listed


@dataclass(frozen=True)
class Notice:
    text: str
    count: int | None = None
    recording: str | None = None


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def notice(text: str, count: int | None = None) -> None:
    """Tell the user something, on standard error and in the run's record.

    Equal texts are shown once, with the recordings that raised them and the sum of their `count`.
    So leave the recording's name out of `text`, and pass a tally as `count`.
    """
    pass_on([Notice(text, count)])


def pass_on(notices: Iterable[Notice]) -> None:
    """Hand notices to the enclosing `collecting` block, or print them if there is none."""
    collected = _collected.get()
    if collected is not None:
        collected.extend(notices)
        return
    for line in summarise(notices):
        print(f"Notice: {line}", file=sys.stderr)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Keep the notices raised inside the block instead of printing them."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


@contextmanager
def keeping(kept: list[Notice]) -> Iterator[None]:
    """Pass the block's notices on together when it ends, also by an error, and add them to `kept`."""
    try:
        with collecting() as notices:
            yield
    finally:
        kept += notices
        pass_on(notices)


def summarise(notices: Iterable[Notice], most: int = 3) -> list[str]:
    """One line for each distinct text, naming at `most` so many recordings."""
    by_text: dict[str, list[Notice]] = {}
    for item in notices:
        by_text.setdefault(item.text, []).append(item)
    lines = []
    for text, items in by_text.items():
        counts = [item.count for item in items if item.count is not None]
        recordings = list(dict.fromkeys(item.recording for item in items if item.recording))
        details = [f"{sum(counts)} in all"] if counts else []
        if recordings:
            details.append(f"in {listed(recordings, most)}")
        lines.append(f"{text} ({'; '.join(details)})" if details else text)
    return lines
