"""How a part of a report declares the target that it supports, and the one place that filters the parts."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from eegplat.evaluation.targets import Target

Function = TypeVar("Function", bound=Callable[..., Any])
Made = TypeVar("Made")


def only_for(kind: str) -> Callable[[Function], Function]:
    """Declare that a function suits one kind of target, `classes` or `continuous`. Any other suits both."""

    def declared(function: Function) -> Function:
        vars(function)["supported_targets"] = (kind,)
        return function

    return declared


def made_by(
    parts: Iterable[Callable[..., Iterable[Made]]], target: Target | type[Target], *arguments: Any
) -> Iterator[Made]:
    """Call the parts that support this target, in their order, and pass on what they yield."""
    for part in parts:
        if target.kind in getattr(getattr(part, "func", part), "supported_targets", (target.kind,)):
            yield from part(*arguments)
