"""Picking columns by name."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.wording import joined


@dataclass(frozen=True)
class Pick(eegplat.Selector):
    """Keeps the columns at the given `places` that have the given `measures`; unset, either allows all.

    A place is a channel (F3, with the pairs that it is in), a pair (F3-F4), a region (frontal, with its
    channels and the pairs inside it) or a network (fronto_parietal: the pairs that join two regions).
    In a measure, * stands for any text: *_trimean. Sweep `places` to score each alone on the same features.
    """

    places: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()

    supported_targets = ("classes", "continuous")
    trusted_types = ("eegplat_plugins.estimators.picking.NameSelector",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.picking import NameSelector

        return NameSelector(places=self.places, measures=self.measures)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        places = f" at {joined(self.places)}" if self.places else ""
        measures = f" with the measures {joined(self.measures)}" if self.measures else ""
        return (
            f"Only the features{places}{measures} were kept."
            if places or measures
            else "All features were kept."
        )
