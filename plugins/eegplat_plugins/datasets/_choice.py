"""The options that choose a part of a cohort."""

from dataclasses import dataclass, field

import eegplat

Value = str | bool
Values = Value | tuple[Value, ...]


@dataclass(frozen=True, kw_only=True)
class Choice(eegplat.Dataset):
    """Each field is one of `eegplat.Layout`."""

    classes: tuple[Value, ...] | dict[str, Values] | None = None
    where: dict[str, Values] = field(default_factory=dict, hash=False)
