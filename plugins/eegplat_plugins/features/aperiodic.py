"""The 1/f background of the spectrum, and the alpha peak above it."""

import math
from dataclasses import dataclass

import numpy as np

import eegplat
from eegplat_plugins.features._bands import bins
from eegplat_plugins.features._spectra import welch
from eegplat_plugins.kernels.undefined import divide, log10
from eegplat_plugins.wording import amplitude_unit

ALPHA = (7.0, 14.0)
#: Hz to either side of the mains frequency and its harmonics that the fit leaves out.
MAINS_MARGIN = 2.0
#: The least width to fit in Hz, outside of alpha.
LEAST_WIDTH = 5.0


@dataclass(frozen=True)
class Aperiodic(eegplat.ChannelFeatures):
    """The slope and offset of each channel's 1/f background, and the frequency and height of its alpha peak.

    A line is fitted to log power against log frequency over `fit_range` in Hz, leaving out 7-14 Hz and the
    mains. Keep that range inside the filters' pass band. `regions` averages within regions of the scalp.
    """

    fit_range: tuple[float, float] = (2.0, 40.0)

    def __post_init__(self) -> None:
        _check_range(*self.fit_range)

    def min_samples(self, sfreq: float) -> int:
        return math.ceil(sfreq)

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        low, high = self._range_at(windows.sfreq)
        spectra = welch(windows)
        freqs, width = spectra.freqs[1:], spectra.freqs[1]
        level = log10(spectra.power[..., 1:] / width)
        line = np.column_stack([np.log10(freqs), np.ones(len(freqs))])

        fitted = np.zeros(len(freqs), bool)
        fitted[bins(freqs, (low, high))] = True
        fitted[alpha := bins(freqs, ALPHA)] = False
        if mains := windows.line_freq:
            fitted &= np.abs(freqs - mains * np.maximum(1, np.round(freqs / mains))) > MAINS_MARGIN
        fit = level[..., fitted] @ np.linalg.pinv(line[fitted]).T
        if fitted.sum() < 2:
            fit[:] = np.nan

        around = slice(alpha.start - 1, alpha.stop + 1)
        frequency, height = _peak(freqs[around], level[..., around] - fit @ line[around].T)
        return {
            "slope": fit[..., 0],
            "offset": fit[..., 1],
            "alpha_frequency": frequency,
            "alpha_height": height,
        }

    def _range_at(self, sfreq: float) -> tuple[float, float]:
        low, high = self.fit_range
        if sfreq / 2 <= ALPHA[1]:
            raise eegplat.UserError(
                f"features.aperiodic needs a sampling rate above {2 * ALPHA[1]:g} Hz: got {sfreq:g} Hz."
            )
        if high > sfreq / 2:
            fault = f"features.aperiodic.fit_range ends at {high:g} Hz, above half the sampling rate"
            if self.asked_for("fit_range"):
                raise eegplat.UserError(f"{fault} ({sfreq / 2:g} Hz). Lower it.")
            eegplat.notice(f"{fault}, so the fit stops at {sfreq / 2:g} Hz.", code="aperiodic_range")
            _check_range(low, high := sfreq / 2)
        return low, high

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        low, high = self._range_at(facts.sfreq)
        return (
            "A line was fitted to each channel's log power against log frequency (Welch's method) from "
            f"{low:g} to {high:g} Hz, leaving out {ALPHA[0]:g} to {ALPHA[1]:g} Hz and the mains. Its slope "
            "and offset were kept, with the frequency and height of the alpha peak above it."
        )

    def unit_of(self, measure: str, calibrated: bool) -> str:
        density = f"log₁₀ {amplitude_unit(calibrated)}²/Hz"
        units = {"slope": "log-log slope", "offset": density, "alpha_frequency": "Hz"}
        return units.get(measure, "log₁₀ ratio")


def _check_range(low: float, high: float) -> None:
    in_alpha = max(0, min(high, ALPHA[1]) - max(low, ALPHA[0]))
    if low <= 0 or high - low - in_alpha < LEAST_WIDTH:
        raise eegplat.UserError(
            f"features.aperiodic.fit_range=[{low:g},{high:g}] must start above 0 Hz and cover at least "
            f"{LEAST_WIDTH:g} Hz outside of {ALPHA[0]:g}-{ALPHA[1]:g} Hz, like [2,40]."
        )


def _peak(freqs: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequency and height of the highest local maximum above 0; NaN if there is none."""
    before, level, after = excess[..., :-2], excess[..., 1:-1], excess[..., 2:]
    peaks = np.where((level > before) & (level >= after) & (level > 0), level, -np.inf)
    at = peaks.argmax(axis=-1, keepdims=True)
    before, level, after = (np.take_along_axis(values, at, -1)[..., 0] for values in (before, peaks, after))
    level = np.where(level > 0, level, np.nan)
    # The vertex of the parabola through the peak and its two neighbours, in bins from the peak.
    shift = divide(after - before, 2 * (2 * level - before - after))
    return freqs[1:][at[..., 0]] + shift * (freqs[1] - freqs[0]), level
