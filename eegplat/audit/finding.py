"""What each question of the audit answers with."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """One check of the audit. An `alarm` is a reason to doubt the run's score."""

    check: str
    text: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    alarm: bool = False
