"""The sampling rate and the gaps of a signal that comes with a time for each sample."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.reading.rates import USUAL_RATES

_UNITS = {
    r"mins?|minutes?": 60.0,
    r"ms|msecs?|milli\w*": 1e-3,
    r"us|\u03bcs|micro\w*": 1e-6,
    r"ns|nano\w*": 1e-9,
    r"s|secs?|seconds?": 1.0,
}
#: The name for seconds that a computer's clock gave. Such times are never a count of samples.
WALL_CLOCK = "clock s"
_EEG_RATES = (16, 100_000)


def timing(
    file: Path,
    times: np.ndarray | None,
    name: str,
    stated: float | None,
    asked: float | None,
    trials: Sequence[int] = (),
) -> tuple[float, list[float]]:
    """The sampling rate, and the gaps in seconds along the stored samples.

    times   The column of times, if any; `name`, in lower case, may hold its unit.
    stated  The rate that the file gives in words.
    asked   dataset.sfreq.
    trials  The samples at which a trial starts, where a jump is no news.
    """
    measured, gaps = None, np.array([])
    if times is not None and len(times) > 2:
        times = _filled(times)
        if np.sum(np.diff(times) < 0) > np.sum(np.diff(times) > 0):
            raise UserError(f"The times in {file} run backwards. Sort its rows by time.")
        measured, gaps = _measure(times, name, stated or asked)
    if measured and measured < _EEG_RATES[0] and not stated:
        raise UserError(
            f"By its times, {file} has a line every {1 / measured:.3g} s, which is too seldom for EEG. "
            "Export the signal at the device's own rate."
        )
    sfreq = stated or asked or measured
    if not sfreq:
        raise UserError(f"{file} gives no sampling rate, in words or by usable times. Set dataset.sfreq.")
    if measured and abs(measured / sfreq - 1) > 0.02 and not (stated and stated == asked):
        if stated and asked and abs(measured / asked - 1) <= 0.02:
            sfreq = asked
        else:
            text = (
                f"The times in {file} give {measured:g} Hz, but "
                + (f"its header says {stated:g}. " if stated else f"dataset.sfreq says {asked:g}. ")
                + "Set dataset.sfreq to the true rate, or remove the times if they are wrong."
            )
            raise UserError(
                Problem(text, code="times_and_rate_differ", remedy={"dataset.sfreq": f"{measured:g}"})
            )
    if jumps := len(np.setdiff1d(gaps, trials)):
        notice("The times jump. No window spans such a gap.", jumps, code="times_jump")
    return sfreq, list(gaps / sfreq)


def _filled(times: np.ndarray) -> np.ndarray:
    """The times, with missing ones continued from their neighbours."""
    if (known := np.isfinite(times)).all():
        return times
    if known.sum() < 2:
        return np.zeros(len(times))
    line = np.arange(len(times)) * np.median(np.diff(times[known]) / np.diff(np.flatnonzero(known)))
    return line + np.interp(np.arange(len(times)), np.flatnonzero(known), (times - line)[known])


def _measure(times: np.ndarray, name: str, expected: float | None) -> tuple[float | None, np.ndarray]:
    """The rate, if the times show one, and the first sample after each gap."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None, np.array([])
    step = np.median(steps)
    unit = _unit(times, name, expected)
    steady = step > 0 and np.mean(np.abs(steps - step) < 0.35 * step) > 0.98
    # Wireless devices stamp packets as they arrive, so their times jitter though no sample is lost.
    jitter = max(3 * np.percentile(np.abs(steps[steps != 0]), 90), 0.1 / unit if unit else 0)
    gaps = np.flatnonzero(np.abs(steps - step) > (0.6 * step if steady else jitter)) + 1
    if steady and (steps[gaps - 1] < step).sum() > 2:  # steps that fall short are jitter too
        steady, gaps = False, np.flatnonzero(np.abs(steps) > jitter) + 1
    if unit and expected and len(gaps):
        gaps = _lasting(times * unit, gaps, expected)
    longest = max(np.split(times, gaps), key=len)
    if not unit or len(longest) < 3 or np.ptp(longest) == 0:
        return None, gaps
    # A coarse clock is right only at the samples where it ticks.
    ticks = np.flatnonzero(np.diff(longest)) + 1
    if len(ticks) < 2:
        return None, gaps
    rate = 1 / (np.polyfit(ticks, longest[ticks] - longest[0], 1)[0] * unit)
    is_wall_clock = name == WALL_CLOCK or 5e8 < times[0] * unit < 5e9
    if not _EEG_RATES[0] <= rate <= _EEG_RATES[1]:
        return float(rate) if is_wall_clock and rate < _EEG_RATES[0] else None, gaps
    usual = float(min(USUAL_RATES, key=lambda usual: abs(usual - rate)))
    # Rounded or jittering times leave this much doubt, and a device's clock runs a little off.
    doubt = 2 * np.std(np.diff(longest)) / np.ptp(longest) + (1e-4 if steady else 0.01)
    if is_wall_clock:  # it stamps samples as they arrive, up to a tenth of a second late
        doubt += min(0.1 / (np.ptp(longest) * unit), 0.03)
    fitting = [value for value in (usual, float(round(rate))) if abs(value / rate - 1) <= doubt]
    return fitting[0] if fitting else round(float(rate), 3), gaps


def _lasting(seconds: np.ndarray, gaps: np.ndarray, sfreq: float) -> np.ndarray:
    """The jumps that the samples never make up for. After a late packet the next ones come at once."""
    lag, reach = seconds - np.arange(len(seconds)) / sfreq, max(round(sfreq), 1)

    def lasts(at: int) -> bool:
        jump = lag[at] - lag[at - 1]
        return jump < 0 or lag[at : at + reach].min() - lag[max(at - reach, 0) : at].min() > jump / 4

    # Nothing can be said of a rate that the times do not bear out.
    is_true = abs(np.median(lag[reach:] - lag[:-reach])) < 0.02 if len(lag) > reach else False
    return np.array([at for at in gaps if lasts(at)], int) if is_true else gaps


def skips(counter: np.ndarray) -> np.ndarray:
    """The first sample after each loss that a sample counter shows. It may wrap round."""
    if len(counter) < 3 or not np.isfinite(counter).all():
        return np.array([], int)
    odd = np.flatnonzero(np.diff(counter) % (np.ptp(counter) + 1) != 1) + 1
    return odd if len(odd) < len(counter) / 100 else odd[:0]  # else it counts something else


def _unit(times: np.ndarray, name: str, expected: float | None) -> float | None:
    """The seconds in one unit of the column; None if it may as well count samples."""
    for pattern, seconds in _UNITS.items():
        if re.search(rf"(?:time|[\W_])(?:{pattern})\W*$|^(?:{pattern})$", name):
            return seconds
    for seconds in (1.0, 1e-3, 1e-6, 1e-9):
        if 5e8 < times[0] * seconds < 5e9:  # counted from 1970
            return seconds
    steps = np.diff(times)
    step = steps[np.abs(steps) <= np.percentile(np.abs(steps), 99)].mean()
    if 0 < step <= 1 / _EEG_RATES[0]:
        return 1.0
    if np.median(steps) == 1 and step < 1.01 and np.percentile(steps, 2) == 1:
        return None
    if not expected and _EEG_RATES[0] * step <= 1000:
        notice(
            "The times have no unit, and were read as milliseconds. dataset.sfreq confirms the rate.",
            code="time_unit_assumed",
        )
    return 1e-3
