"""Running a plugin's checks, and what comes of it."""

import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eegplat.errors import UserError
from eegplat.registry.discovery import Registered

#: Each check by its name. The first is that the plugin works at all, and the others run only if it does.
Checks = Mapping[str, Callable[[], object]]
#: Sums may be taken in another order for another batch; single precision then keeps five digits.
TOLERANCE = 1e-5


class Fault(Exception):
    """How a plugin breaks its contract."""


@dataclass(frozen=True)
class Verdict:
    """The checks that a plugin passed, why it failed others, and why the rest could not run."""

    kind: str
    name: str
    passed: Sequence[str] = ()
    failures: Mapping[str, str] = field(default_factory=dict)
    skipped: str | None = None

    @property
    def status(self) -> str:
        return "failed" if self.failures else "skipped" if self.skipped else "passed"

    def __str__(self) -> str:
        head = f"{self.status:<8}{self.kind}={self.name}"
        if self.failures:
            return head + "".join(f"\n  {check}: {reason}" for check, reason in self.failures.items())
        return f"{head}: {self.skipped or ', '.join(self.passed)}"


def judged(origin: Registered, checks: Checks) -> Verdict:
    passed: list[str] = []
    failures: dict[str, str] = {}
    for title, check in checks.items():
        try:
            with warnings.catch_warnings(action="ignore"):
                check()
        except (Exception, SystemExit) as error:
            if isinstance(error, UserError) and isinstance(error.__cause__, ImportError):  # from `require`
                return Verdict(origin.kind, origin.name, passed, failures, skipped=str(error))
            failures[title] = cause(error, origin)
            if not passed:
                break
        else:
            passed.append(title)
    return Verdict(origin.kind, origin.name, passed, failures)


def cause(error: BaseException, origin: Registered) -> str:
    """The message, and for a crash the last line that ran in the plugin's own package."""
    if isinstance(error, Fault | UserError):
        return str(error)
    package = origin.cls.__module__.partition(".")[0]
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] == package
    ]
    return f"{type(error).__name__}: {' '.join(str(error).split())}{''.join(places[-1:])}"


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Fault(otherwise)


def differing(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Which columns of two tables differ by more than rounding. NaN equals NaN."""
    if first.shape != second.shape:
        return np.ones(first.shape[1], bool)
    scale = np.where(np.isfinite(first), np.abs(first), 0).max(axis=0, initial=0)
    noise = np.finfo(float).eps * 1000
    return ~np.isclose(first, second, rtol=0, atol=TOLERANCE * scale + noise, equal_nan=True).all(axis=0)
