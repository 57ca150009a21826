"""Converting between MNE's objects and a `Recording`."""

import re
import sys
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError, unknown
from eegplat.recordings.electrodes import Electrodes
from eegplat.recordings.formats.through_mne import from_mne
from eegplat.recordings.reading.assembly import assemble
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.units import UNCALIBRATED
from eegplat.recordings.signals import Recording

#: MNE has no field for a missing unit or for the name of a montage, so `info["description"]` keeps them.
_DESCRIPTION = "From eegplat:"


def is_mne(value: Any) -> bool:
    """Whether the value is an MNE `Raw` or `Epochs`. It imports MNE only if the user has."""
    if "mne" not in sys.modules:
        return False
    import mne

    return isinstance(value, mne.io.BaseRaw | mne.BaseEpochs)


def recording_from(signal: Any, called: str = "The MNE object", /, **options: Any) -> Recording:
    """Convert a `Raw` or an `Epochs`, which messages know as `called`. `options` are `ReadOptions`."""
    if not is_mne(signal):
        raise UserError(
            "Recording.from_mne takes an mne.io.Raw or an mne.Epochs: got an object of the type "
            f"{type(signal).__name__}. eegplat.read_recording reads a file, and eegplat.Recording takes "
            "an array."
        )
    known = [field.name for field in fields(ReadOptions)]
    if strange := [name for name in options if name not in known]:
        raise unknown("option", strange[0], known)
    if hasattr(signal, "drop_bad") and not signal.preload:
        # Epochs on disk do not know yet which of them they reject, and reading them would change the object.
        signal = signal.copy().drop_bad(verbose="critical")
    if not len(signal):
        raise UserError(f"{called} holds no epoch. Its `drop_log` says why.")
    if (description := signal.info["description"] or "").startswith(_DESCRIPTION):
        for option, value in re.findall(r"(unit|montage)=(\S+)", description):
            options[option] = options.get(option) or value
    settings = ReadOptions(**options)
    with np.errstate(all="ignore"):
        return assemble(Path(called), from_mne(Path(called), signal, settings), settings)


def raw_from(recording: Recording) -> Any:
    """Make the `mne.io.RawArray` from which `recording_from` gives the recording back."""
    import mne

    names, kinds, signals = list(recording.channels), ["eeg"] * len(recording.channels), [recording.data]
    for kind in ("eog", "ecg"):
        if (extra := getattr(recording, kind)) is not None:
            names += [f"{kind.upper()}{number + 1}" for number in range(len(extra))]
            kinds += [kind] * len(extra)
            signals.append(extra)
    volts = np.concatenate(signals) / 1e6
    bad = np.isnan(volts).all(axis=1)
    volts[bad] = 0
    info = mne.create_info(names, recording.sfreq, kinds)
    info["bads"] = [name for name, is_bad in zip(names, bad, strict=True) if is_bad]
    info["line_freq"] = recording.line_freq
    facts = {"unit": None if recording.calibrated else UNCALIBRATED, "montage": recording.montage}
    if stated := [f"{option}={value}" for option, value in facts.items() if value]:
        info["description"] = " ".join([_DESCRIPTION, *stated])
    cap = Electrodes(recording.channels, recording.montage)
    places = dict(zip(cap.placed, cap.only(cap.placed).positions(), strict=True))
    with mne.use_log_level("critical"):
        raw = mne.io.RawArray(volts, info)
        if places:
            raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), on_missing="ignore")
        notes = [(time, 0.0, name) for time, name in recording.events] + _gaps(recording)
        return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True))) if notes else raw


def _gaps(recording: Recording) -> list[tuple[float, float, str]]:
    """Annotate what lies between segments. MNE's filters stop at an `EDGE`, and its epochs at a `BAD`."""
    samples, sfreq = recording.data.shape[1], recording.sfreq
    notes = []
    for (_, stop), (start, _) in pairwise([(0, 0), *recording.segments, (samples, samples)]):
        if start > stop:
            notes.append((stop / sfreq, (start - stop) / sfreq, "BAD_unusable"))
        elif 0 < start < samples:
            notes += [(start / sfreq, 0.0, "BAD boundary"), (start / sfreq, 0.0, "EDGE boundary")]
    return notes
