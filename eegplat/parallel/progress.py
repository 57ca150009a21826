"""Showing how far a stage is, and how long it still needs."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

#: Seconds before the first report and between two: on a terminal or in a notebook, and in a log file.
REFRESH_SECONDS, QUIET_SECONDS = 0.25, 15

#: Shows how many items are done, and the line that says so.
Show = Callable[[int, str], None]


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each item. A stage that ends at once shows nothing.

    No thread is started, so that the process can still be forked.
    """
    display, pause = _display(total)
    done, began = 0, time.monotonic()
    said = first = began
    with display as show:

        def advance() -> None:
            nonlocal done, said, first
            done, now = done + 1, time.monotonic()
            if done == 1:  # the first item also pays for imports and for starting workers
                first = now
            if now - said >= pause and done < total:
                each = (now - first) / (done - 1) if done > 2 else (now - began) / done
                show(done, f"{title}: {done} of {total}, about {in_words(each * (total - done))} left")
                said = now

        yield advance


def in_words(seconds: float) -> str:
    """A duration such as `40 s`, `12 min` or `2.5 h`."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _display(total: int) -> tuple[AbstractContextManager[Show], float]:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if getattr(shell, "kernel", None) is not None:
        return _in_notebook(total), REFRESH_SECONDS
    if sys.stderr is not None and sys.stderr.isatty():
        return _on_terminal(total), REFRESH_SECONDS
    return _in_log(), QUIET_SECONDS


@contextmanager
def _in_log() -> Iterator[Show]:
    yield lambda done, line: print(line, file=sys.stderr, flush=True)


@contextmanager
def _on_terminal(total: int) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
    )
    task = bar.add_task("", total=total)

    def show(done: int, line: str) -> None:
        bar.update(task, completed=done, description=line)
        bar.start()
        bar.refresh()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def _in_notebook(total: int) -> Iterator[Show]:
    """One output that is updated in place and then emptied. It needs no widgets."""
    display: Any = sys.modules["IPython"].display
    handle = None

    def show(done: int, line: str) -> None:
        nonlocal handle
        bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(line)}'
        if handle is None:
            handle = display.display({"text/html": bar, "text/plain": line}, raw=True, display_id=True)
        else:
            handle.update({"text/html": bar, "text/plain": line}, raw=True)

    try:
        yield show
    finally:
        if handle is not None:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)
