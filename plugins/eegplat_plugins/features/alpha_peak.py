"""The alpha peak in the spectrum of a whole recording."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

import eegplat
from eegplat_plugins.features._spectra import SEGMENT_SECONDS, welch
from eegplat_plugins.kernels.undefined import log10

MEASURES = ("frequency", "centre_of_gravity", "height")
LEAST_SECONDS = 10.0
#: The share of channels of pure noise that may show a peak.
FALSE_ALARMS = 0.02
#: A peak must fall again within this many Hz on both sides, which a bend in the background does not.
FLANK_HZ = 3.0
#: The least height and fall in log10 units, however long the recording. It is a quarter more power.
LEAST_HEIGHT = 0.1
#: The Hz to either side of the band that the background's fit leaves out, and the least that it covers.
MARGIN_HZ, LEAST_FIT_HZ = 1.0, 5.0


@dataclass(frozen=True)
class AlphaPeak(eegplat.RecordingFeatures):
    """The frequency, centre of gravity and height of each channel's alpha peak, from the whole recording.

    The peak is sought within `band`, in Hz, above a 1/f background that is fitted over `fit_range`. Where no
    peak stands out from the noise of the spectrum, all three are NaN.
    """

    band: tuple[float, float] = (7.0, 14.0)
    fit_range: tuple[float, float] = (2.0, 30.0)

    def __post_init__(self) -> None:
        (low, high), (first, last) = self.band, self.fit_range
        if not 0 < first <= low - MARGIN_HZ < low + 1 <= high <= last - MARGIN_HZ or (
            last - first - (high - low + 2 * MARGIN_HZ) < LEAST_FIT_HZ
        ):
            raise eegplat.UserError(
                f"features.alpha_peak.band=[{low:g},{high:g}] must be at least 1 Hz wide. "
                f"fit_range=[{first:g},{last:g}] must start above 0 Hz, and reach beyond the band by "
                f"{MARGIN_HZ:g} Hz on each side and by {LEAST_FIT_HZ + 2 * MARGIN_HZ:g} Hz in all."
            )

    def min_seconds(self, window_seconds: float) -> float:
        return LEAST_SECONDS

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        low, high = (
            max(self.fit_range[0], passband[0]),
            min(self.fit_range[1], passband[1], outline.sfreq / 2),
        )
        if (low, high) == tuple(self.fit_range):
            return
        text = (
            f"features.alpha_peak fits the background from {self.fit_range[0]:g} to {self.fit_range[1]:g} "
            f"Hz, and the filters and the sampling rate leave only {low:g} to {high:g} Hz of that."
        )
        try:
            AlphaPeak(self.band, (low, high))
            remedy = {"features.alpha_peak.fit_range": f"[{low:g},{high:g}]"}
        except eegplat.UserError:
            text, remedy = f"{text} Use a wider filter.", {}
        raise eegplat.UserError(eegplat.Problem(text, code="alpha_peak_range", remedy=remedy))

    def compute(self, recording: eegplat.Recording, windows: eegplat.Windows) -> dict[str, float]:
        found = np.full((len(recording.channels), len(MEASURES)), np.nan)
        freqs, power, pieces = whole_spectrum(recording)
        if pieces:
            kept = (freqs >= self.fit_range[0] - 1e-9) & (freqs <= self.fit_range[1] + 1e-9)
            freqs, levels = freqs[kept], log10(power[:, kept])
            threshold = _threshold(pieces, np.sum(self._within(freqs)))
            for row in np.flatnonzero(np.isfinite(levels).all(axis=1)):
                found[row] = self._peak(freqs, levels[row], threshold)
        else:
            eegplat.notice(
                f"features.alpha_peak needs unbroken stretches of {SEGMENT_SECONDS:g} s, and gives NaN",
                code="alpha_peak_fragments",
            )
        return {
            f"{channel}/{measure}": value
            for channel, values in zip(recording.channels, found, strict=True)
            for measure, value in zip(MEASURES, values, strict=True)
        }

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "log10 ratio" if measure == "height" else "Hz"

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"Each channel's Welch spectrum ({SEGMENT_SECONDS:g} s Hann segments, whole recording) was "
            f"divided by a 1/f background fitted from {self.fit_range[0]:g} to {self.fit_range[1]:g} Hz. The "
            f"frequency, centre of gravity and height of the highest peak between {self.band[0]:g} and "
            f"{self.band[1]:g} Hz were taken, and counted as missing if no peak exceeded the noise."
        )

    def _within(self, freqs: np.ndarray, margin: float = 0.0) -> np.ndarray:
        return (freqs >= self.band[0] - margin - 1e-9) & (freqs <= self.band[1] + margin + 1e-9)

    def _peak(self, freqs: np.ndarray, level: np.ndarray, threshold: float) -> tuple[float, float, float]:
        """The three measures from one channel's log10 power."""
        around = ~self._within(freqs, MARGIN_HZ - 1e-6)
        background, bent = (_background(freqs, level, around, degree) for degree in (1, 2))
        excess, inside = level - background, self._within(freqs)
        # A background with a knee rises above the line in the middle, with no rhythm.
        clear = inside & (level - np.maximum(background, bent) > threshold)
        reach = round(FLANK_HZ / (width := freqs[1] - freqs[0]))
        for at in sorted(np.flatnonzero(clear), key=lambda at: -excess[at]):
            before, top, after = excess[at - 1 : at + 2]
            foot = max(excess[max(0, at - reach) : at].min(), excess[at + 1 : at + reach + 1].min())
            if before < top >= after and top - foot > threshold:
                # The vertex of the parabola through the peak and its two neighbours.
                shift = (after - before) / (2 * (2 * top - before - after))
                above = np.maximum(10**level - 10**background, 0)[inside]
                return freqs[at] + shift * width, freqs[inside] @ above / above.sum(), top
        return np.nan, np.nan, np.nan


def whole_spectrum(recording: eegplat.Recording) -> tuple[np.ndarray, np.ndarray, int]:
    """Welch's spectrum of all segments: frequencies, (channels, frequencies), and the pieces averaged."""
    length = round(SEGMENT_SECONDS * recording.sfreq)
    freqs = np.fft.rfftfreq(length, 1 / recording.sfreq)
    total, pieces = np.zeros((len(recording.channels), len(freqs))), 0
    for start, stop in recording.segments:
        if (count := (stop - start - length) // (length - length // 2) + 1) > 0:
            segment = eegplat.Windows(
                recording.data[None, :, start:stop], recording.sfreq, recording.channels
            )
            total += count * welch(segment).power[0]
            pieces += count
    return freqs, total / max(pieces, 1), pieces


def _threshold(pieces: int, bins: int) -> float:
    """The log10 excess that noise alone seldom reaches in any of so many bins."""
    from scipy.special import polygamma

    # Each bin is chi-squared. Hann segments that overlap by half share a little of their variance.
    half_freedom = pieces / (1 + (pieces - 1) / pieces / 18)
    spread = np.sqrt(polygamma(1, half_freedom)) / np.log(10)
    return max(LEAST_HEIGHT, NormalDist().inv_cdf(1 - FALSE_ALARMS / bins) * spread)


def _background(freqs: np.ndarray, level: np.ndarray, fitted: np.ndarray, degree: int) -> np.ndarray:
    """A polynomial in log-log coordinates. The second fit leaves out other peaks, such as one in beta."""
    design = np.vander(np.log10(freqs), degree + 1)
    line = design @ np.linalg.lstsq(design[fitted], level[fitted])[0]
    residuals = (level - line)[fitted]
    fitted = fitted & (level - line <= np.median(residuals) + 1.5 * residuals.std())
    return design @ np.linalg.lstsq(design[fitted], level[fitted])[0]
