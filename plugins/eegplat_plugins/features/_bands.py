"""Frequency bands as an option."""

import math
import re

import numpy as np

import eegplat

#: Each band's name, with its lower edge (included) and its upper edge (not included) in Hz.
Bands = dict[str, tuple[float, float]]

CLASSIC: Bands = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 40)}


def check_bands(setting: str, bands: Bands | None) -> None:
    """Refuse bands that suit no recording. `setting` is the option as users type it."""
    example = f"Write them like '{setting}={{theta:[4,8],alpha:[8,13]}}'."
    if bands is not None and not bands:
        raise eegplat.UserError(f"{setting} is empty. {example}")
    for name, (low, high) in (bands or {}).items():
        if not re.fullmatch(r"\w+", name):
            raise eegplat.UserError(f"{setting}: the name '{name}' may hold only letters, digits and _.")
        if not 0 <= low < high < math.inf:
            raise eegplat.UserError(
                f"{setting}: {name} runs from {low:g} to {high:g} Hz, but needs 0 <= low < high. {example}"
            )


def reachable(setting: str, bands: Bands, sfreq: float, *, asked: bool) -> Bands:
    """The bands up to half the sampling rate. Any other gets a notice, or an error if it was asked for."""
    kept = {name: band for name, band in bands.items() if band[1] <= sfreq / 2}
    if len(kept) < len(bands):
        beyond = ", ".join(f"{name} ({a:g}-{b:g} Hz)" for name, (a, b) in bands.items() if name not in kept)
        fault = f"{setting}: half the sampling rate is {sfreq / 2:g} Hz, too low for {beyond}"
        if asked or not kept:
            raise eegplat.UserError(f"{fault}. Choose lower bands.")
        eegplat.notice(f"{fault}; left out.", code="band_left_out", fields={"fault": fault})
    return kept


def samples_to_resolve(bands: Bands, sfreq: float, count: int = 1) -> int:
    """The fewest samples whose Fourier transform has `count` bins in every band."""
    narrowest = min(high - low for low, high in bands.values())
    return max(4, math.ceil(round(count * sfreq / narrowest, 6)))


def bins(freqs: np.ndarray, band: tuple[float, float]) -> slice:
    """The frequencies with low <= f < high, whichever way a frequency on an edge was rounded."""
    start, stop = np.searchsorted(freqs, np.array(band) - 1e-9)
    return slice(int(start), int(stop))


def warn_if_filtered_out(setting: str, bands: Bands, passband: tuple[float, float]) -> None:
    """Give a notice of the bands that lie wholly outside of what the run's filters leave."""
    if outside := [name for name, (low, high) in bands.items() if high <= passband[0] or low >= passband[1]]:
        eegplat.notice(
            f"{setting}: the filters remove {', '.join(outside)}, so only leakage is measured there",
            code="band_filtered_out",
            fields={"setting": setting, "bands": ", ".join(outside)},
        )
