"""Each band's share of a window's Fourier transform, for measures between channels."""

import numpy as np

import eegplat
from eegplat_plugins.features._bands import Bands, bins
from eegplat_plugins.features._undefined import varies

#: The tapered part of the window. A Hann taper would discard half of what a short window knows about
#: the relations between channels; none at all would leak the slow bands into the fast ones.
TAPERED = 0.25
#: With fewer bins in a band, any two channels look related.
LEAST_BINS = 3
#: Samples transformed at a time: few enough to stay in the processor's cache.
BLOCK = 2**15


def band_coefficients(windows: eegplat.Windows, bands: Bands) -> dict[str, np.ndarray]:
    """Complex (windows, channels, bins) for each band; NaN for a flat or bad channel.

    Their squared moduli sum to the power in the band.
    """
    from scipy.fft import rfft
    from scipy.signal.windows import tukey

    samples = windows.data.shape[-1]
    taper = tukey(samples, TAPERED, sym=False)
    taper *= np.sqrt(2 / (samples * (taper**2).sum()))
    freqs = np.arange(samples // 2 + 1) * windows.sfreq / samples
    kept = max(bins(freqs, band).stop for band in bands.values())
    signals = windows.data.reshape(-1, samples)
    transform = np.empty((len(signals), kept), complex)
    rows = max(1, BLOCK // samples)
    for start in range(0, len(signals), rows):
        block = signals[start : start + rows]
        with np.errstate(invalid="ignore"):
            centred = block - np.where(varies(block), block.mean(axis=1), np.nan)[:, None]
        centred *= taper
        transform[start : start + rows] = rfft(centred)[:, :kept]
    transform = transform.reshape(*windows.data.shape[:2], kept)
    return {name: transform[..., bins(freqs, band)] for name, band in bands.items()}
