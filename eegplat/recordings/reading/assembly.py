"""From a file's contents to a Recording: EEG only, in microvolts, with its usable stretches."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.recordings.channels import channel_name
from eegplat.recordings.file_validation import damaged
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.montage_check import montage_of
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.picking import load_eeg
from eegplat.recordings.reading.source import NO_CHANNEL, Annotation, Source
from eegplat.recordings.reading.units import UNCALIBRATED, microvolts_in, to_microvolts
from eegplat.recordings.signals import Recording

_RATES = (1e-3, 1e6)


def assemble(file: Path, source: Source, options: ReadOptions) -> Recording:
    channels = source.channels
    names, data = load_eeg(file, source, options)
    picks, taken = list(names), tuple(names.values())
    sfreq = channels[picks[0]].sfreq
    if not _RATES[0] <= sfreq <= _RATES[1]:
        raise damaged(file, f"its sampling rate would be {sfreq:g} Hz")
    if options.sfreq and not np.isclose(options.sfreq, sfreq):
        notice(
            f"The file states {sfreq:g} Hz, so dataset.sfreq={options.sfreq:g} does not apply to it.",
            code="sfreq_not_applied",
            fields={"sfreq": f"{sfreq:g}"},
        )
    others = {i: kind_of(c) for i, c in enumerate(channels) if i not in names and c.kind != NO_CHANNEL}
    left = [channels[i].name or "(no name)" for i in others if channel_name(channels[i].name) not in taken]
    if left and not (options.channels or options.columns):
        notice(
            "Left out of the features as not scalp EEG. dataset.channels chooses otherwise.",
            example=listed(left, 12),
            code="not_scalp_eeg",
        )

    if not data.shape[1]:
        raise damaged(file, "it holds no samples")
    if bad := [row for row, i in enumerate(picks) if channels[i].bad]:
        data[bad] = np.nan
        notice(
            f"Marked as bad, and so without features: {listed(channels[picks[row]].name for row in bad)}.",
            code="marked_bad",
            fields={"channels": [channels[picks[row]].name for row in bad]},
        )
    factors = to_microvolts(file, data, sfreq, [channels[i].unit for i in picks], options.unit)
    if (factors != 1).any():
        data *= factors[:, None]

    def beside(kind: str) -> np.ndarray | None:
        signals = []
        for i in (i for i in others if others[i] == kind and not channels[i].bad):
            same_unit = channels[i].unit == channels[picks[0]].unit
            factor = factors[0] if same_unit else microvolts_in(channels[i].unit) or 1.0
            signals.append(_at_rate(source.load([i])[0] * factor, data.shape[1]))
        return np.array(signals) if signals else None

    notes = [note for note in source.annotations if np.isfinite(note.onset)]
    for i in (i for i in others if others[i] == "stim"):
        notes += _triggers(source.load([i])[0], channels[i].sfreq)
    cuts = [note for note in notes if note.is_cut]
    spoilt = [note for note in notes if note.is_bad]
    events = {(float(note.onset), note.text) for note in notes if not (note.is_cut or note.is_bad)}
    breaks = [*source.breaks, *_trial_starts(source.trial_seconds, sfreq, data.shape[1])]
    recording = Recording(
        data,
        sfreq,
        taken,
        calibrated=options.unit != UNCALIBRATED,
        line_freq=options.line_freq or source.line_freq,
        segments=_between([*breaks, *(note.onset for note in cuts + spoilt)], sfreq, data.shape[1]),
        events=tuple(sorted(events)),
        eog=beside("eog"),
        ecg=beside("ecg"),
        montage=montage_of(file, channels, taken, options.montage),
    )
    if not spoilt:
        return recording
    notice("Stretches that the file marks as bad were left out.", len(spoilt), code="bad_stretches")
    mask = np.zeros(data.shape[1], bool)
    for onset, duration, _ in spoilt:
        mask[_sample(onset, sfreq) : _sample(onset + np.nan_to_num(duration), sfreq)] = True
    return recording.without(mask)


def _sample(seconds: float, sfreq: float) -> int:
    """The nearest sample. EEGLAB puts a cut halfway between two, and means the later one."""
    return int(np.clip(seconds * sfreq + 0.6, 0, 2**62))


def _trial_starts(seconds: float | None, sfreq: float, samples: int) -> np.ndarray:
    if not seconds:
        return np.array([])
    stated = max(round(seconds * sfreq), 1)
    # Some programs give the time from a trial's first sample to its last.
    fitting = [length for length in (stated, stated + 1) if not samples % length]
    if not fitting:
        notice(
            "The signal is no whole number of trials of the stated length. It was cut from its start.",
            code="incomplete_trials",
        )
    return np.arange(0, samples, fitting[0] if fitting else stated) / sfreq


def _between(breaks: Sequence[float], sfreq: float, samples: int) -> tuple[tuple[int, int], ...]:
    return tuple(pairwise(sorted({0, samples, *(min(_sample(time, sfreq), samples) for time in breaks)})))


def _at_rate(signal: np.ndarray, samples: int) -> np.ndarray:
    if len(signal) == samples:
        return signal
    from scipy.signal import resample_poly

    ratio = Fraction(samples, len(signal)).limit_denominator(1000) or Fraction(1, 1000)
    signal = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="mean")[:samples]
    return np.pad(signal, (0, samples - len(signal)), mode="edge")


def _triggers(signal: np.ndarray, sfreq: float) -> list[Annotation]:
    """An event wherever a trigger channel takes a new code. An analogue channel has no codes."""
    codes = np.nan_to_num(signal, posinf=0, neginf=0)
    if not np.allclose(codes, codes := np.round(codes), rtol=0, atol=0.05):
        return []
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Annotation(i / sfreq, 0.0, f"{codes[i]:.0f}") for i in onsets]
