"""Who started a run, and how: its user, its command and its sweep."""

import getpass
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from eegplat.errors import redacted
from eegplat.messages import commands as shell


@dataclass(frozen=True)
class CommandLine:
    """What the user typed. `postponed` is the work that waits until the scores are printed."""

    words: Sequence[str]
    postponed: list[Callable[[], None]] = field(default_factory=list)


@dataclass(frozen=True)
class Sweep:
    """What the jobs of one sweep share. It can be sent to other processes.

    `keys` are the swept options, and `sweeper` names what proposes their values, unless they form a grid.
    """

    id: str
    keys: tuple[str, ...]
    command: str
    sweeper: str = ""


_command_line: ContextVar[CommandLine | None] = ContextVar("command_line", default=None)
_sweep: ContextVar[Sweep | None] = ContextVar("sweep", default=None)
command_line = _command_line.get
current_sweep = _sweep.get


@contextmanager
def typed(words: Sequence[str]) -> Iterator[None]:
    """The block carries out the command `eegplat WORDS`."""
    token = _command_line.set(CommandLine(words))
    try:
        yield
    finally:
        _command_line.reset(token)


def new_sweep(keys: Iterable[str], overrides: Sequence[str]) -> Sweep:
    """`keys` are the swept options, as typed, and `overrides` what the sweep was given."""
    started = time.strftime("%Y-%m-%d_%H-%M-%S")
    return Sweep(
        id=f"{started}_{uuid.uuid4().hex[:4]}",
        keys=tuple(dict.fromkeys(key.lstrip("+~") for key in keys)),
        command=_command(["run", "-m", *overrides]),
    )


@contextmanager
def within(sweep: Sweep) -> Iterator[None]:
    """The runs that the block opens belong to this sweep."""
    token = _sweep.set(sweep)
    try:
        yield
    finally:
        _sweep.reset(token)


def invocation_tags(overrides: Sequence[str]) -> dict[str, str]:
    """For a run that is opened now. `overrides` stand in for the command of a run started from Python."""
    sweep = current_sweep()
    command = sweep.command if sweep else _command(["run", *overrides])
    tags = {"mlflow.user": _user(), "mlflow.source.name": "eegplat", "mlflow.source.type": "LOCAL"}
    if sweep:
        tags |= {"sweep": sweep.id, "swept": ",".join(sweep.keys), "sweeper": sweep.sweeper}
    return {key: value for key, value in tags.items() if value} | {"command": command}


def _command(equivalent: Sequence[str]) -> str:
    line = command_line()
    return shell.command_line(["eegplat", *map(redacted, line.words if line else equivalent)])


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "unknown"
