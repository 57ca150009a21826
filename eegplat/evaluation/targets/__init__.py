"""The questions that a run can ask. All that depends on the kind of outcome is in one of these classes."""

from collections.abc import Mapping
from typing import Any

from eegplat.evaluation.targets.classes import Classes
from eegplat.evaluation.targets.continuous import Continuous
from eegplat.evaluation.targets.target import Target

#: By the name of their headline metric. A run that names none has the first.
TARGETS: Mapping[str, type[Target]] = {kind.headline: kind for kind in (Classes, Continuous)}


def stored_target(facts: Mapping[str, Any]) -> Target:
    """Rebuild a target from a run's provenance or a model's description, which hold its `facts`."""
    return TARGETS[facts.get("headline", Classes.headline)].from_facts(facts)
