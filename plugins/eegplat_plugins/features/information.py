"""The features of the schizophrenia study, in the convention of Seth and Principe (2009)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt, MinLen

import eegplat
from eegplat_plugins.kernels.undefined import divide, varies
from eegplat_plugins.wording import amplitude_unit, named


@dataclass(frozen=True)
class Information(eegplat.Features):
    """Information shared by each pair of channels, from Gaussian kernel estimates of their amplitudes.

    The `measures` are the cross information potential (cip) and the Cauchy-Schwarz quadratic mutual
    information (cs_qmi). `sigma` is the kernel's width in the signal's unit; auto is 1 microvolt, or
    Silverman's rule on uncalibrated data. With a fixed width both measures mostly follow amplitude.
    `channel` keeps only that channel's pairs. `channel_means=true` gives each channel's mean over its
    pairs in place of the pairs.
    """

    measures: Annotated[tuple[Literal["cip", "cs_qmi"], ...], MinLen(1)] = ("cip", "cs_qmi")
    sigma: Literal["auto"] | Annotated[float, Gt(0)] = "auto"
    channel: str | None = None
    channel_means: bool = False

    def min_samples(self, sfreq: float) -> int:
        return 16

    def compute(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        names = windows.channels
        chosen = self._chosen(names)
        pairs = np.array([pair for pair in combinations(range(len(names)), 2) if not chosen.isdisjoint(pair)])
        table = self._measure(windows, pairs)
        if self.channel_means:
            places = {names[c]: _mean_of_known(table[(pairs == c).any(axis=1)]) for c in sorted(chosen)}
        else:
            places = {f"{names[x]}-{names[y]}": values for (x, y), values in zip(pairs, table, strict=True)}
        return {
            f"{place}/{measure}": values[m]
            for place, values in places.items()
            for m, measure in enumerate(self.measures)
        }

    def _chosen(self, names: Sequence[str]) -> set[int]:
        """The channels whose pairs are wanted."""
        if len(names) < 2:
            raise eegplat.UserError(
                f"features=information compares channels, but the recording has only {', '.join(names)}. "
                "Keep at least two; features.information.channel sets one against the others."
            )
        if self.channel is None:
            return set(range(len(names)))
        if (name := eegplat.channel_name(self.channel)) not in names:
            raise eegplat.UserError(
                f"features.information.channel={self.channel} is not in the recording. "
                f"Choose one of {', '.join(names)}."
            )
        return {names.index(name)}

    def _measure(self, windows: eegplat.Windows, pairs: np.ndarray) -> np.ndarray:
        """(pairs, measures, windows); NaN where either channel is flat or not finite."""
        from eegplat_plugins.kernels.information import pair_measures

        silverman = self.sigma == "auto" and not windows.calibrated
        if silverman:
            eegplat.notice(
                "information: the data are uncalibrated, so the kernel's width follows Silverman's rule "
                "in each window. Set features.information.sigma to fix it.",
                code="kernel_width",
            )
        sigma = 1.0 if self.sigma == "auto" else self.sigma
        table = np.full((len(pairs), len(self.measures), len(windows.data)), np.nan)
        for w, (window, usable) in enumerate(zip(windows.data, varies(windows.data), strict=True)):
            known = usable[pairs].all(axis=1)
            if not known.any():
                continue
            signals, rows = window[usable], np.cumsum(usable) - 1
            if silverman:
                sigma = 1.06 * np.median(signals.std(axis=1)) * signals.shape[1] ** -0.2
            values = pair_measures(signals, sigma, rows[pairs[known]], self.measures)
            for m, measure in enumerate(self.measures):
                table[known, m, w] = values[measure]
        return table

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        names = {
            "cip": "cross information potential",
            "cs_qmi": "Cauchy-Schwarz quadratic mutual information",
        }
        width = f"of {1.0 if self.sigma == 'auto' else self.sigma:g} {amplitude_unit(facts.calibrated)}"
        if self.sigma == "auto" and not facts.calibrated:
            width = "by Silverman's rule"
        pairs = f"that holds {self.channel}" if self.channel else "of channels"
        means = " Each channel's values were averaged over its pairs." if self.channel_means else ""
        return (
            f"For every pair {pairs} we estimated the {named(self.measures, names)}, "
            f"with a Gaussian kernel width {width} in each window.{means}"
        )

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return f"1/{amplitude_unit(calibrated)}" if measure == "cip" else "no unit"


def _mean_of_known(values: np.ndarray) -> np.ndarray:
    return divide(np.nansum(values, axis=0), np.sum(~np.isnan(values), axis=0))
