"""Re-referencing."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.preprocessing._good_segments import good_channels
from eegplat_plugins.wording import joined


@dataclass(frozen=True)
class Reference(eegplat.Preprocessing):
    """Subtracts a new reference from every EEG channel.

    `to` is average, for the mean of all good channels, or the channels whose mean it is, like [T7,T8].
    """

    to: Annotated[tuple[str, ...], MinLen(1)] = ("average",)

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        rows = good_channels(recording)
        if [name.lower() for name in self.to] != ["average"]:
            rows = self._named(recording, rows)
        if not rows.any():
            return recording
        data = recording.data - recording.data[rows].mean(axis=0)
        if rows.sum() == 1:
            data[rows] = np.nan
            eegplat.notice(
                f"{recording.channels[rows.argmax()]} is the reference, so it is flat and has no features.",
                code="reference_is_flat",
                fields={"channel": recording.channels[rows.argmax()]},
            )
        return replace(recording, data=data)

    def _named(self, recording: eegplat.Recording, good: np.ndarray) -> np.ndarray:
        """Which channels are both named and good."""
        names = [eegplat.channel_name(name) for name in self.to]
        setting = f"preprocessing.reference.to=[{','.join(self.to)}]"
        if missing := [name for name in names if name not in recording.channels]:
            raise eegplat.UserError(
                f"{setting}: the recording has no {', '.join(missing)}. "
                f"Give average alone, or some of {', '.join(recording.channels)}."
            )
        if bad := [name for name in names if not good[recording.channels.index(name)]]:
            fault = f"{setting}: {', '.join(bad)} is flat or bad"
            if len(bad) == len(names):
                raise eegplat.UserError(f"{fault}. Choose other channels, or average.")
            eegplat.notice(
                f"{fault}, and is left out of the reference.",
                code="not_in_reference",
                fields={"fault": fault},
            )
        return good & np.isin(recording.channels, names)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        if [name.lower() for name in self.to] == ["average"]:
            return "The signal was re-referenced to the average of all good channels."
        return (
            f"The signal was re-referenced to {'the mean of ' if len(self.to) > 1 else ''}{joined(self.to)}."
        )
