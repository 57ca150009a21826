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
from eegplat.recordings.reading.marks import marks_of
from eegplat.recordings.reading.montage_check import montage_of
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.padding import padding
from eegplat.recordings.reading.picking import choose, load_eeg
from eegplat.recordings.reading.rates import whole_rate
from eegplat.recordings.reading.source import NO_CHANNEL, Channel, Source
from eegplat.recordings.reading.units import UNCALIBRATED, microvolts_in, to_microvolts
from eegplat.recordings.signals import Recording

_RATES = (1e-3, 1e6)


def assemble(file: Path, source: Source, options: ReadOptions) -> Recording:
    channels = source.channels
    names, data = load_eeg(file, source, options)
    picks, taken = list(names), tuple(names.values())
    sfreq = _checked_rate(file, channels[picks[0]].sfreq)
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
    marks = marks_of(source, picks, others, data.shape[1], options)
    if bad := [row for row, i in enumerate(picks) if channels[i].bad or i in marks.bad_channels]:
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

    breaks = [*source.breaks, *marks.breaks, *_trial_starts(source.trial_seconds, sfreq, data.shape[1])]
    # Each event stays at its sample when the rate is rounded.
    rate = whole_rate(sfreq)
    recording = Recording(
        data,
        rate,
        taken,
        calibrated=options.unit != UNCALIBRATED,
        line_freq=options.line_freq or source.line_freq,
        segments=_between(breaks, sfreq, data.shape[1]),
        events=tuple((time * (sfreq / rate), name) for time, name in marks.events),
        eog=beside("eog"),
        ecg=beside("ecg"),
        montage=montage_of(file, channels, taken, options.montage),
    )
    spoilt = [(note.onset, note.onset + np.nan_to_num(note.duration)) for note in marks.bad]
    spans = [(_sample(start, sfreq), _sample(stop, sfreq)) for start, stop in spoilt]
    recording = _without(recording, spans, "signal marked as bad", "bad_stretches")
    return _without(recording, padding(data, sfreq, recording.segments).tolist(), "padding", "padding")


def outline(
    file: Path, channels: Sequence[Channel], line_freq: float | None, options: ReadOptions
) -> Recording:
    """A recording without samples, as far as a file's header foretells it."""
    names = choose(file, channels, options).names
    taken = tuple(dict.fromkeys(names.values()))
    return Recording(
        np.empty((len(taken), 0)),
        whole_rate(_checked_rate(file, channels[next(iter(names))].sfreq)),
        taken,
        calibrated=options.unit != UNCALIBRATED,
        line_freq=options.line_freq or line_freq,
        montage=montage_of(file, channels, taken, options.montage),
    )


def _checked_rate(file: Path, sfreq: float) -> float:
    if not _RATES[0] <= sfreq <= _RATES[1]:
        raise damaged(file, f"its sampling rate would be {sfreq:g} Hz")
    return sfreq


def _without(recording: Recording, spans: Sequence[Sequence[int]], what: str, code: str) -> Recording:
    if not spans:
        return recording
    mask = np.zeros(recording.data.shape[1], bool)
    for start, stop in spans:
        mask[start:stop] = True
    rest = recording.without(mask)
    if lost := recording.seconds - rest.seconds:
        notice(f"Left out {{seconds}} of {what}", seconds=lost, code=code)
    else:
        notice("Marks called BAD have no length. No window spans one", len(spans), code="bad_moments")
    return rest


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
