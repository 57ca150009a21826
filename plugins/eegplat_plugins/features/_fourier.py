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


def band_coefficients(windows: eegplat.Windows, bands: Bands) -> dict[str, np.ndarray]:
    """Complex (windows, channels, bins) for each band; NaN for a flat or bad channel.

    Their squared moduli sum to the power in the band.
    """
    from scipy.fft import rfft
    from scipy.signal.windows import tukey

    samples = windows.data.shape[-1]
    taper = tukey(samples, TAPERED, sym=False)
    signals = np.where(varies(windows.data)[..., None], windows.data, np.nan)
    signals -= signals.mean(axis=-1, keepdims=True)
    signals *= taper * np.sqrt(2 / (samples * (taper**2).sum()))
    transform = rfft(signals)
    freqs = np.arange(transform.shape[-1]) * windows.sfreq / samples
    return {name: transform[..., bins(freqs, band)] for name, band in bands.items()}
