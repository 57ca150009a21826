"""Choosing channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import MinLen

import eegplat
from eegplat_plugins.wording import joined


@dataclass(frozen=True)
class Channels(eegplat.Preprocessing):
    """Keeps some of the EEG channels.

    `keep` names them, like [F3,F4], in the order wanted. T3 to T6 are read as T7, T8, P7 and P8.
    """

    keep: Annotated[tuple[str, ...], MinLen(1)]

    @property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(eegplat.channel_name(name) for name in self.keep))

    def output_channels(self, channels: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in self._names if name in channels)

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        present = self.output_channels(recording.channels)
        if missing := [name for name in self._names if name not in present]:
            fault = f"preprocessing.channels.keep: the recording has no {', '.join(missing)}"
            if self.asked_for("keep") or not present:
                raise eegplat.UserError(f"{fault}. Choose among {', '.join(recording.channels)}.")
            eegplat.notice(f"{fault}; left out.", code="channel_left_out", fields={"fault": fault})
        montage = eegplat.Electrodes(recording.channels, recording.montage).only(present).montage
        return replace(recording.pick(present), montage=montage)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"Only the channels {joined(self.output_channels(facts.channels))} were kept."
