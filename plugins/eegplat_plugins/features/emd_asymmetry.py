"""The feature of the OCD study, doi:10.22041/ijbme.2022.542095.1733."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le, MinLen

import eegplat
from eegplat_plugins.features._pairs import pair_in
from eegplat_plugins.wording import joined

_LOBES = {
    "frontal": "Fp1-Fp2 F1-F2 F3-F4 F5-F6 F7-F8",
    "temporal": "T7-T8",
    "parietal": "P1-P2 P3-P4 P5-P6 P7-P8",
    "occipital": "O1-O2",
}
PAIR_SETS = {
    **_LOBES,
    "hemispheres": " ".join([*_LOBES.values(), "FC1-FC2 FC3-FC4 FC5-FC6 FT7-FT8"]),
    "fronto_temporal": "F3-T8 F4-T7 F7-T8 F8-T7",
    "fronto_parietal": "F3-P4 F4-P3 F7-P8 F8-P7",
    "fronto_occipital": "F3-O2 F4-O1 F7-O2 F8-O1",
    "temporo_parietal": "T8-P3 T7-P4 T7-P8 T8-P7",
    "temporo_occipital": "T7-O2 T8-O1",
}
#: Samples decomposed at a time, so that their IMFs stay in the processor's cache.
_BATCH = 8192

Part = Literal["amplitude", "phase"]
Statistic = Literal["trimean", "median", "kurtosis", "skewness"]


@dataclass(frozen=True)
class EmdAsymmetry(eegplat.Features):
    """Differences between paired channels in the amplitude and phase of their intrinsic mode functions.

    Each channel is split into `n_imfs` modes by empirical mode decomposition. A column is one of the
    `statistics` of one of the `parts` of a mode, in a pair's first channel minus its second. `pairs` is a
    list such as [F3-F4,T7-T8], or a named set: hemispheres, frontal, temporal, parietal, occipital,
    fronto_temporal, fronto_parietal, fronto_occipital, temporo_parietal or temporo_occipital.
    `backend=pyemd` sifts with PyEMD, which gives the same modes more slowly.
    """

    pairs: Annotated[tuple[str, ...], MinLen(1)] = ("hemispheres",)
    parts: Annotated[tuple[Part, ...], MinLen(1)] = ("amplitude", "phase")
    statistics: Annotated[tuple[Statistic, ...], MinLen(1)] = ("trimean", "median", "kurtosis", "skewness")
    n_imfs: Annotated[int, Ge(1), Le(20)] = 6
    backend: Literal["numba", "pyemd"] = "numba"

    def __post_init__(self) -> None:
        for item in self.pairs:
            if item not in PAIR_SETS and not _readings(item):
                raise eegplat.UserError(
                    f"features.emd_asymmetry.pairs has '{item}', which is neither two different channels, "
                    f"such as F3-F4, nor a named set. The sets are {', '.join(PAIR_SETS)}."
                )

    def min_samples(self, sfreq: float) -> int:
        return 32

    def compute(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        pairs = self._pairs_among(eegplat.Electrodes(windows.channels, windows.montage))
        described = {
            channel: self._describe(windows.data[:, windows.channels.index(channel)])
            for channel in dict.fromkeys(channel for pair in pairs for channel in pair)
        }
        measures = list(product(range(1, self.n_imfs + 1), self.parts, self.statistics))
        return {
            f"{first}-{second}/imf{imf}_{part}_{statistic}": values
            for first, second in pairs
            for (imf, part, statistic), values in zip(
                measures, (described[first] - described[second]).T, strict=True
            )
        }

    def figures(self, examples: Mapping[str, eegplat.Windows]) -> Mapping[str, Any]:
        from eegplat_plugins.figures.emd import imf_figures

        if not examples:
            return {}
        first = next(iter(examples.values()))
        pairs = self._pairs_among(eegplat.Electrodes(first.channels, first.montage))
        return imf_figures(examples, pairs, self.n_imfs, self.backend)

    def _describe(self, signals: np.ndarray) -> np.ndarray:
        """One channel's (windows, samples) -> (windows, IMFs x parts x statistics)."""
        from eegplat_plugins.kernels.emd import decompose
        from eegplat_plugins.kernels.instantaneous import describe
        from eegplat_plugins.kernels.sifting import MAX_SIFTS

        table = np.full((len(signals), self.n_imfs, len(self.parts), len(self.statistics)), np.nan)
        rows = max(1, _BATCH // signals.shape[1])
        unsettled = swollen = short = 0
        for start in range(0, len(signals), rows):
            batch = signals[start : start + rows]
            imfs, failures = decompose(batch, self.n_imfs, self.backend)
            found = ~np.isnan(imfs[:, :, 0])
            table[start : start + rows][found] = describe(imfs[found], self.parts, self.statistics)
            unsettled += failures
            with np.errstate(invalid="ignore"):
                swollen += int(np.sum(np.ptp(imfs, axis=2) > 3 * np.ptp(batch, axis=1, keepdims=True)))
            short += int(np.sum(found[:, 0] & ~found[:, -1]))
        advice = "They were used as they stood. Look for clipped or flat stretches."
        for count, text in (
            (unsettled, f"some IMFs did not converge in {MAX_SIFTS} sifts. {advice}"),
            (swollen, f"some IMFs span over 3 times their signal's range. {advice}"),
            (
                short,
                f"some channel-windows have fewer than {self.n_imfs} IMFs, and NaN for the rest. "
                "Longer windows or a lower features.emd_asymmetry.n_imfs avoid that.",
            ),
        ):
            if count:
                eegplat.notice(f"emd_asymmetry: {text}", count, code="emd_fault", fields={"fault": text})
        return table.reshape(len(signals), np.prod(table.shape[1:]))

    def _pairs_among(self, cap: eegplat.Electrodes) -> list[tuple[str, str]]:
        channels, pairs, absent = cap.channels, [], []
        for item in self.pairs:
            for pair in PAIR_SETS[item].split() if item in PAIR_SETS else [item]:
                by_name = item not in PAIR_SETS and self.asked_for("pairs")
                readings = (pair_in(cap, reading, by_name) for reading in _readings(pair))
                if present := next(filter(None, readings), None):
                    pairs.append(present)
                elif item in PAIR_SETS:
                    absent.append(pair)
                else:
                    raise eegplat.UserError(
                        f"features.emd_asymmetry.pairs has {pair}, but the recording lacks one of those "
                        f"channels or both. Choose among {', '.join(channels)}."
                    )
        if not pairs and not any(cap.sites):
            raise cap.refusal("features=emd_asymmetry")
        if not pairs:
            raise eegplat.UserError(
                f"The recording has no pair of features.emd_asymmetry.pairs={','.join(self.pairs)} "
                f"({', '.join(absent)}). Choose another set, or list pairs of {', '.join(channels)}."
            )
        if absent:
            eegplat.notice(
                f"emd_asymmetry left out pairs that the cap lacks: {', '.join(absent)}.",
                code="emd_pairs_left_out",
            )
        return list(dict.fromkeys(pairs))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        cap = eegplat.Electrodes(facts.channels, facts.montage)
        pairs = joined("\N{MINUS SIGN}".join(pair) for pair in self._pairs_among(cap))
        return (
            f"Channels were split into {self.n_imfs} intrinsic mode functions by empirical mode "
            f"decomposition. We computed the {joined(self.statistics)} of each mode's instantaneous "
            f"{joined(self.parts)}, and kept the differences {pairs}."
        )

    def citations(self) -> list[str]:
        return [
            "Iranian Journal of Biomedical Engineering (2022). doi:10.22041/ijbme.2022.542095.1733",
        ]


def _readings(pair: str) -> list[tuple[str, str]]:
    """Each way to read 'a-b' as two channels; bipolar ones have hyphens of their own."""
    halves = [(pair[:i], pair[i + 1 :]) for i, letter in enumerate(pair) if letter == "-"]
    names = [(eegplat.channel_name(first), eegplat.channel_name(second)) for first, second in halves]
    return [(first, second) for first, second in names if first and second and first != second]
