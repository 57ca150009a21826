"""Which of a file's channels are EEG."""

import re
from collections.abc import Sequence
from pathlib import Path

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.reading.source import Channel
from eegplat.recordings.reading.units import microvolts_in

_KINDS = {
    "eog": r".*eog.*|(eeg )?([lr]oc|[vh]eo[lru]?|[lsi]o[12])(-.*)?",
    "ecg": r".*e[ck]g.*",
    "stim": r"status|sti ?\d+|(stim|trig|trigger|event|marker)s?[ _]?(\d*|channel|code|valueint)",
    "other": r"\W*|exg ?\d+(-.*)?|(cq|eq|pow|pm|mot|mc|fe|hsi|delta|theta|alpha|beta|gamma)[._ ].*"
    r"|(.*[\W_])?(emg|aux|acc|accel|accelerometer|gyro|gyroscope|mag|ppg|optics|gsr|eda|resp|temp|temperature"
    r"|spo2|sao2|pleth|pulse|photic|erg|dc|battery|counter|interpolated|index|sample|samples|time|analog"
    r"|digital|other|unused|not used|packet"
    r"|label|class|subject|id|participant|epoch|trial|segment|condition)[xyz]?([\W_\d].*)?"
    r"|.*(timestamp|marker|annotation).*",
}
_SERIES = re.compile(r"[^\d]*\d+(-\w+)?")


def kind_of(channel: Channel) -> str:
    """eeg, eog, ecg, stim or other. Most files call every channel EEG, so the name counts too."""
    if channel.kind not in ("", "eeg"):
        return channel.kind
    if channel_region(channel_name(channel.name)):
        return "eeg"
    name = channel.name.strip().lower()
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, name)), "eeg")


def pick_eeg(file: Path, channels: Sequence[Channel], wanted: Sequence[str]) -> list[int]:
    """The positions of the channels that the user named, else of those that are EEG."""
    names = [channel_name(channel.name) for channel in channels]
    picks = _named(file, channels, names, wanted) if wanted else _scalp(channels, names)
    if not picks:
        raise UserError(
            f"{file} has no EEG channel among {listed((c.name for c in channels), 20)}. "
            "Name the ones to read in dataset.channels."
        )
    first: dict[str, int] = {}
    for i in picks:
        if (other := first.setdefault(names[i], i)) != i:
            raise UserError(
                f"In {file}, '{channels[other].name}' (channel {other + 1}) and '{channels[i].name}' "
                f"(channel {i + 1}) both mean {names[i]}. Rename one, or list the channels to read in "
                "dataset.channels."
            )
    if len(rates := {channels[i].sfreq for i in picks}) > 1:
        groups = [
            f"{listed((names[i] for i in picks if channels[i].sfreq == r), 4)} at {r:g} Hz" for r in rates
        ]
        raise UserError(
            f"The channels of {file} differ in sampling rate: {'; '.join(sorted(groups))}. "
            "List those of one rate in dataset.channels."
        )
    return picks


def _named(file: Path, channels: Sequence[Channel], names: list[str], wanted: Sequence[str]) -> list[int]:
    picks, missing = [], []
    for name in wanted:
        found = [i for i, known in enumerate(names) if known.casefold() == channel_name(name).casefold()]
        # The file's own spelling settles a collision, unless it is also the common name of both.
        literal = [i for i in found if channels[i].name == name != names[i]]
        picks += literal or found
        missing += [] if found else [name]
    if missing:
        raise UserError(
            f"{file} lacks {listed(missing, 32)}, named in dataset.channels. It has {listed(names, 32)}."
        )
    return list(dict.fromkeys(picks))


def _scalp(channels: Sequence[Channel], names: list[str]) -> list[int]:
    """Where 10-05 names prevail, the rest are ears, references and sensors. Other caps keep their names."""
    eeg = [i for i, channel in enumerate(channels) if kind_of(channel) == "eeg"]
    sites = [i for i in eeg if channel_region(names[i])]
    bipolar = [i for i in eeg if i not in sites and all(map(channel_region, names[i].split("-")))]
    numbered = [i for i in eeg if i not in sites and i not in bipolar and _SERIES.fullmatch(names[i])]
    if max(len(sites), len(bipolar)) >= max(len(numbered), 1):
        return sites if len(sites) >= len(bipolar) else bipolar
    return [i for i in eeg if microvolts_in(channels[i].unit)] or eeg
