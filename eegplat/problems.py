"""Faults that stop a run."""

from collections.abc import Iterable

from eegplat.errors import UserError

MOST_PROBLEMS = 5


def refuse(problems: Iterable[str]) -> None:
    found = list(problems)
    if len(found) > MOST_PROBLEMS:
        found[MOST_PROBLEMS:] = [
            f"... and {len(found) - MOST_PROBLEMS} more. `eegplat inspect` lists them all."
        ]
    if found:
        raise UserError("\n".join(found))
