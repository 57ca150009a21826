"""Things that a user should know but that do not stop a run."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from eegplat.errors import listed, readable
from eegplat.messages.commands import as_options, as_overrides, command_line, options_for, text_for
from eegplat.messages.grouping import (
    EXAMPLES,
    as_texts,
    counted,
    guessed_code,
    guessed_fields,
    varying_fields,
)


@dataclass(frozen=True)
class Notice:
    """One call of `notice`, and the recording that it was about."""

    text: str
    count: int | None = None
    recording: str | None = None
    example: str | None = None
    serious: bool = False
    code: str = ""
    fields: Mapping[str, str] = field(default_factory=dict, hash=False)
    remedy: Mapping[str, str] = field(default_factory=dict, hash=False)
    seconds: float | None = None


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def notice(
    text: str,
    count: int | None = None,
    *,
    example: str | None = None,
    serious: bool = False,
    code: str = "",
    fields: Mapping[str, object] | None = None,
    remedy: Mapping[str, object] | None = None,
    seconds: float | None = None,
) -> None:
    """Tell the user something, on standard error and in the run's record.

    Notices of one kind take one line, with a count and three examples. The run's provenance keeps them all.

    Args:
        text: What happened. Leave the recording's name out: it is added for you.
        count: A tally, such as of samples. The line shows the sum.
        example: What it concerns this time, such as a channel or a column.
        serious: Whether the scores may be wrong because of it. Such notices come first.
        code: Names its kind. Without one, notices are of one kind if their texts differ at most in numbers,
            channel names, paths or quotations.
        fields: The values that vary between notices with this code. The line lists those that differ.
        remedy: The options that would settle it, such as `{"dataset.unit": "uV"}`. The line ends with them.
        seconds: A length of signal, which takes the place of `{seconds}` in the text. The line shows the sum.

    Example:
        >>> eegplat.notice("A noisy channel was repaired", example="Fp1", code="repaired")
    """
    # Notices are kept as JSON, and a plugin's count is often one of NumPy's integers.
    tally, case = None if count is None else int(count), None if example is None else readable(str(example))
    if seconds is not None:
        text, seconds = text.replace("{seconds}", _duration(seconds)), float(seconds)
    details = as_texts(fields), as_options(remedy), seconds
    pass_on([Notice(readable(str(text)), tally, None, case, bool(serious), code, *details)])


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


@contextmanager
def naming_options(group: str) -> Iterator[None]:
    """Pass the block's notices on with the data set's options named as `group` has them."""
    if group == "dataset":
        yield
        return
    try:
        with collecting() as notices:
            yield
    finally:
        pass_on(
            replace(n, text=text_for(group, n.text), remedy=options_for(group, n.remedy)) for n in notices
        )


def summarise(notices: Iterable[Notice], most: int = EXAMPLES) -> list[str]:
    """One line for each kind of notice, with at `most` so many examples; the serious ones first."""
    return [
        _line(items, most) for items in _grouped(notices, lambda item: item.code or guessed_code(item.text))
    ]


def in_full(notices: Iterable[Notice]) -> list[str]:
    """One line for each distinct text, with all its recordings and examples."""
    return [_line(items, len(items)) for items in _grouped(notices, lambda item: item.text)]


def _grouped(notices: Iterable[Notice], key: Callable[[Notice], str]) -> list[list[Notice]]:
    groups: dict[str, list[Notice]] = {}
    for item in notices:
        groups.setdefault(key(item), []).append(item)
    return sorted(groups.values(), key=lambda items: not any(item.serious for item in items))


def _duration(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def _line_of_seconds(items: Sequence[Notice], most: int) -> str:
    """`Left out 2.6 s of flat signal in 3 recordings: p08 (P7), p09 (Cz), p12 (P7)`."""
    total = _duration(sum(item.seconds or 0 for item in items))
    text = items[0].text.replace(_duration(items[0].seconds or 0), total, 1)
    cases = [" ".join(filter(None, [item.recording, item.example and f"({item.example})"])) for item in items]
    count = len({item.recording for item in items if item.recording})
    where = f" in {count:,} recordings:" if count > 1 else " in" if count else ""
    return f"{text}{where} {listed(filter(None, dict.fromkeys(cases)), most)}".rstrip()


def _line(items: Sequence[Notice], most: int) -> str:
    if items[0].seconds is not None:
        return _line_of_seconds(items, most)
    texts = list(dict.fromkeys(item.text for item in items))
    varying = varying_fields([item.fields if item.code else guessed_fields(item.text) for item in items])
    pairs = zip(items, varying, strict=True)
    cases = list(dict.fromkeys((item.example or own, item.recording) for item, own in pairs))
    counts = [item.count for item in items if item.count is not None]
    details = [f"{sum(counts)} in all"] if counts else []
    if len(examples := {example for example, _ in cases}) == 1:
        recordings = [recording for _, recording in cases if recording]
        where = f"in {counted(recordings, 'recordings', most)}" if recordings else ""
        details += filter(None, [" ".join(filter(None, [*examples, where]))])
    else:
        named = [" in ".join(filter(None, case)) for case in cases]
        details.append(("likewise for " if len(texts) > 1 else "") + counted(named, "cases", most))
    line = f"{texts[0]} ({'; '.join(details)})" if details else texts[0]
    remedy = items[0].remedy
    return f"{line.rstrip('.')}. To settle it, add {command_line(as_overrides(remedy))}" if remedy else line
