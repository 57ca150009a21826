"""Phrases that the plugins' sentences for a Methods section share."""

from collections.abc import Iterable, Mapping


def joined(items: Iterable[object]) -> str:
    """Write a list as `a, b and c`."""
    *others, last = [str(item) for item in items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def named(keys: Iterable[str], names: Mapping[str, str]) -> str:
    """List the chosen keys by their names in words."""
    return joined(names.get(key, key.replace("_", " ")) for key in keys)


def bands_in_words(bands: Mapping[str, tuple[float, float]], sfreq: float) -> str:
    """List the bands that lie below half the sampling rate, with their edges."""
    return joined(
        f"{name} ({low:g}\N{EN DASH}{high:g} Hz)"
        for name, (low, high) in bands.items()
        if not high > sfreq / 2
    )


def arguments_in_words(arguments: Mapping[str, object] | None) -> str:
    """Write arguments in brackets after a space, or nothing if there are none."""
    return f" ({', '.join(f'{key} = {value}' for key, value in arguments.items())})" if arguments else ""


def amplitude_unit(calibrated: bool) -> str:
    """Microvolts, or the arbitrary units of an uncalibrated recording."""
    return "µV" if calibrated else "a.u."


def gamma_in_words(gamma: float | None) -> str:
    """State the scale of a Gaussian kernel, which by default follows the training rows."""
    return f"gamma = {gamma:g}" if gamma else "gamma = 1 / the summed variance of the features"
