"""Repairing bad channels."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt, Le, Lt

import eegplat
from eegplat_plugins.preprocessing import _bad_channels as criteria
from eegplat_plugins.preprocessing._good_segments import good_channels
from eegplat_plugins.preprocessing._splines import positions, spline_weights, standard_head

#: Fewer channels cannot outvote a bad one, or carry a spline.
LEAST_CHANNELS = 4


@dataclass(frozen=True)
class Interpolate(eegplat.Preprocessing):
    """Finds each recording's bad channels, and rebuilds them from the others with spherical splines.

    It rebuilds those that are NaN or marked bad, those named in `always`, and the kinds in `find`. A noisy
    channel is `noise_ratio` times as large as is usual. An uncorrelated one reaches `min_correlation` with no
    other. A recording with more than `max_share` of its channels bad is left out. Put this step after
    the filters, and before reference, reject and ica.
    """

    find: tuple[Literal["flat", "noisy", "uncorrelated"], ...] = ("flat", "noisy", "uncorrelated")
    always: tuple[str, ...] = ()
    max_share: Annotated[float, Gt(0), Le(0.5)] = 0.25
    noise_ratio: Annotated[float, Gt(1)] = 4.0
    min_correlation: Annotated[float, Gt(0), Lt(1)] = 0.25

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        if not recording.segments:
            return recording
        placed = self._placed(recording)
        if not (bad := self._bad(recording.pick(placed))):
            return recording
        if len(bad) > self.max_share * len(placed) + 1e-9:
            eegplat.notice(
                "Recordings were left out for more bad channels than "
                f"preprocessing.interpolate.max_share={self.max_share:g} allows",
                example=f"{len(bad)} of {len(placed)} ({', '.join(bad)})",
                code="too_many_bad_channels",
            )
            return replace(recording, segments=())
        for name, why in bad.items():
            eegplat.notice(
                f"Channels that are {why} were rebuilt from the others",
                1,
                example=name,
                code=f"rebuilt_{why}",
            )
        good, data = tuple(name for name in placed if name not in bad), recording.data.copy()
        rows = [recording.channels.index(name) for name in bad]
        data[rows] = spline_weights(good, tuple(bad)) @ recording.pick(good).data
        return replace(recording, data=data, repaired=tuple(dict.fromkeys([*recording.repaired, *bad])))

    def _placed(self, recording: eegplat.Recording) -> list[str]:
        """The channels whose positions are known."""
        placed = [name for name in recording.channels if name in standard_head().ch_names]
        if len(placed) < LEAST_CHANNELS:
            raise eegplat.UserError(
                f"preprocessing=interpolate needs at least {LEAST_CHANNELS} channels with 10-05 names, which "
                f"tell where they are. This recording has {len(placed)}. Leave the step out, put it before "
                f"any that drops channels, or rename these: {', '.join(recording.channels)}."
            )
        if absent := [name for name in self.always if eegplat.channel_name(name) not in placed]:
            raise eegplat.UserError(
                f"preprocessing.interpolate.always: the recording has no {', '.join(absent)} with a known "
                f"position. Choose among {', '.join(placed)}."
            )
        for name in recording.channels:
            if name not in placed:
                eegplat.notice(
                    "Channels with no 10-05 position are neither checked nor rebuilt",
                    example=name,
                    code="channels_without_position",
                )
        return placed

    def _bad(self, recording: eegplat.Recording) -> dict[str, str]:
        """What is wrong with each bad channel. One that is found bad is no yardstick for the rest."""
        names = np.array(recording.channels)
        bad = dict.fromkeys(
            map(eegplat.channel_name, self.always), "named in preprocessing.interpolate.always"
        )
        bad |= dict.fromkeys(names[~good_channels(recording)].tolist(), "flat, NaN or marked bad")
        seconds = criteria.some_seconds(recording)
        tests = {
            "flat": lambda left: criteria.flat(seconds[:, left]),
            "noisy": lambda left: criteria.noisy(seconds[:, left], positions(names[left]), self.noise_ratio),
            "uncorrelated": lambda left: criteria.uncorrelated(seconds[:, left], self.min_correlation),
        }
        for kind, test in tests.items():
            left = ~np.isin(names, list(bad))
            if kind in self.find and len(seconds) and left.sum() > 2:
                bad |= dict.fromkeys(names[left][test(left)].tolist(), kind)
        return bad
