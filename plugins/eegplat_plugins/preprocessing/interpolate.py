"""Repairing bad channels."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt, Le, Lt

import eegplat
from eegplat_plugins.preprocessing import _bad_channels as criteria
from eegplat_plugins.preprocessing._good_segments import good_channels
from eegplat_plugins.wording import joined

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

    def rebuilt_channels(self) -> tuple[str, ...]:
        return tuple(map(eegplat.channel_name, self.always))

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        if not recording.segments:
            return recording
        cap = self._placed(recording)
        placed = cap.channels
        if not (bad := self._bad(recording.pick(placed), cap)):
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
        data[rows] = spline_weights(cap.only([*good, *bad]), len(good)) @ recording.pick(good).data
        return replace(recording, data=data, repaired=tuple(dict.fromkeys([*recording.repaired, *bad])))

    def _placed(self, recording: eegplat.Recording) -> eegplat.Electrodes:
        """The channels whose positions are known."""
        cap = eegplat.Electrodes(recording.channels, recording.montage)
        placed = cap.placed
        if len(placed) < min(LEAST_CHANNELS, len(cap.channels) / 2):
            raise cap.refusal("preprocessing=interpolate")
        if len(placed) < LEAST_CHANNELS:
            raise eegplat.UserError(
                f"preprocessing=interpolate needs at least {LEAST_CHANNELS} channels with 10-05 names, or "
                f"with places in dataset.montage. This recording has {len(placed)}. Leave the step out, or "
                "put it before any that drops channels."
            )
        if absent := [name for name in self.always if eegplat.channel_name(name) not in placed]:
            raise eegplat.UserError(
                f"preprocessing.interpolate.always: the recording has no {', '.join(absent)} with a known "
                f"position. Choose among {', '.join(placed)}."
            )
        for name in recording.channels:
            if name not in placed:
                eegplat.notice(
                    "Channels with no known position are neither checked nor rebuilt",
                    example=name,
                    code="channels_without_position",
                )
        return cap.only(placed)

    def _bad(self, recording: eegplat.Recording, cap: eegplat.Electrodes) -> dict[str, str]:
        """What is wrong with each bad channel. One that is found bad is no yardstick for the rest."""
        names = np.array(recording.channels)
        bad = dict.fromkeys(self.rebuilt_channels(), "named in preprocessing.interpolate.always")
        for name in names[~good_channels(recording)].tolist():
            bad.setdefault(name, "flat, NaN or marked bad")
        seconds = criteria.some_seconds(recording)
        tests = {
            "flat": lambda left: criteria.flat(seconds[:, left]),
            "noisy": lambda left: criteria.noisy(seconds[:, left], cap.positions()[left], self.noise_ratio),
            "uncorrelated": lambda left: criteria.uncorrelated(seconds[:, left], self.min_correlation),
        }
        for kind, test in tests.items():
            left = ~np.isin(names, list(bad))
            if kind in self.find and len(seconds) and left.sum() > 2:
                bad |= dict.fromkeys(names[left][test(left)].tolist(), kind)
        return bad

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        rules = {
            "noisy": f"{self.noise_ratio:g} times as large as usual",
            "uncorrelated": f"correlated below {self.min_correlation:g} with every other",
        }
        bad = ", ".join(["missing", *(rules.get(kind, kind) for kind in self.find)])
        always = f" So were {joined(self.always)} in every recording." if self.always else ""
        return (
            f"Channels that were {bad} or marked bad were rebuilt with spherical splines.{always} A "
            f"recording with more than {100 * self.max_share:g} % of its channels bad was excluded."
        )

    def citations(self) -> list[str]:
        return [
            (
                "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical splines for scalp potential "
                "and current density mapping. Electroencephalography and Clinical Neurophysiology 72(2), "
                "184-187. doi:10.1016/0013-4694(89)90180-6"
            ),
        ]


@lru_cache(maxsize=256)
def spline_weights(cap: eegplat.Electrodes, good: int) -> np.ndarray:
    """The weights of the first `good` channels in each of the others, as (others, good).

    MNE's splines are linear, so repairing unit impulses gives their weights.
    """
    import mne

    info = cap.info(1.0)
    info["bads"] = list(cap.channels[good:])
    impulses = mne.io.RawArray(np.eye(len(cap.channels), good), info, verbose="error")
    weights: np.ndarray = impulses.interpolate_bads(verbose="error").get_data()[good:]
    return weights
