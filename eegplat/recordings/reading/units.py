"""From a file's numbers to microvolts."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.text import folded

UNCALIBRATED = "uncalibrated"
MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
# The SD of a second of signal, in microvolts. The usual range spans a factor of 1,000, so one unit fits it.
_USUAL = (0.5, 500.0)
_POSSIBLE = (0.1, 5000.0)
_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}


@lru_cache(maxsize=256)
def microvolts_in(unit: str) -> float | None:
    """The size of a unit of voltage, however it is spelt; None for anything else."""
    # A micro sign arrives as mu, and as the debris of UTF-8 or Shift JIS read as Latin-1.
    found = re.fullmatch(
        "(|m|milli|n|nano|u|micro|\xe2?\u03bc|\xee1\u20444|\x83\xea) ?v(olts?)?", folded(unit)
    )
    return MICROVOLTS[_PREFIXES.get(found[1], "uV")] if found else None


def to_microvolts(
    file: Path, data: np.ndarray, sfreq: float, stated: Sequence[str], asked: str | None
) -> np.ndarray:
    """The factor for each channel: from the file or from `dataset.unit`, and borne out by the amplitudes."""
    sizes = [microvolts_in(unit) for unit in stated]
    given = microvolts_in(asked) if asked else None
    if asked not in (None, UNCALIBRATED) and given is None:
        raise UserError(f"dataset.unit must be V, mV, uV, nV or {UNCALIBRATED}: got '{asked}'.")
    factors = np.array([size or given or 1.0 for size in sizes])
    if asked == UNCALIBRATED:
        return factors
    spreads = channel_spreads(data, sfreq)
    if not (live := spreads > 0).any():
        return factors

    def amplitude(scale: np.ndarray | float) -> float:
        return float(np.median((spreads * scale)[live]))

    def oddness(scale: np.ndarray | float) -> float:
        return abs(np.log(amplitude(scale) ** 2 / np.prod(_USUAL)))

    if given and (factors != given).any():
        # A folder may mix files that need the option with files that are right as they are.
        if oddness(given) < oddness(factors):
            factors = np.full(len(factors), given)
            notice(f"dataset.unit={asked} replaced the unit that the file states.", code="unit_replaced")
        else:
            notice(
                f"The file's own unit was kept: it fits the amplitudes better than dataset.unit={asked}.",
                code="unit_kept",
            )
    assumed = not given and None in sizes
    low, high = _USUAL if assumed else _POSSIBLE
    if not low <= amplitude(factors) <= high:
        fitting = [name for name, size in MICROVOLTS.items() if _USUAL[0] <= amplitude(size) <= _USUAL[1]]
        hint = f" ({fitting[0]} would fit)" if fitting else ""
        basis = (
            "states no unit. Read as microvolts, it"
            if assumed
            else f"is said to be in {asked or stated[0]}, but"
        )
        text = (
            f"{file} {basis} would vary by {amplitude(factors):.3g} uV within a second, where EEG varies by "
            f"5 to 100. Set dataset.unit to the true unit{hint}, or to {UNCALIBRATED}."
        )
        # The amplitude in the file's own numbers lets one unit be chosen for the whole cohort.
        raise UserError(
            Problem(text, code="implausible_amplitude", fields={"amplitude": f"{amplitude(1.0):.3g}"})
        )
    if assumed:
        notice(
            "The file states no unit; its amplitudes fit microvolts. Confirm or correct it with "
            "dataset.unit.",
            code="unit_assumed",
        )
    elif not _USUAL[0] <= amplitude(factors) <= _USUAL[1]:
        notice(
            "The amplitudes are unusual for EEG in the stated unit. If it is wrong, set dataset.unit.",
            code="unusual_amplitudes",
        )
    return factors


def channel_spreads(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's median SD over up to 40 seconds, which offsets, drift and artefacts hardly move."""
    length = min(data.shape[1], max(16, round(sfreq)))
    starts = np.unique(np.linspace(0, data.shape[1] // length - 1, 40).astype(int)) * length
    seconds = (np.asarray(data[:, start : start + length], float) for start in starts)
    # Taking off the first sample makes a constant's SD exactly 0.
    spreads = np.column_stack([(second - second[:, :1]).std(axis=1) for second in seconds])
    if (is_live := (spreads > 0) & (spreads < np.inf)).all():
        return np.asarray(np.median(spreads, axis=1))
    return np.array(
        [np.median(row[live]) if live.any() else 0.0 for row, live in zip(spreads, is_live, strict=True)]
    )
