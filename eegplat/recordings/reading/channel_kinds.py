"""What a channel's name or stated type says that it is, other than EEG."""

import re
from functools import lru_cache

from eegplat.recordings.channels import is_pair, is_site
from eegplat.recordings.reading.source import Channel

KINDS = ("eeg", "eog", "ecg", "stim", "other")
_BY_NAME = {
    "eog": r".*eog.*|(eeg )?([lr]oc|[vh]eo[lru]?|[lsi]o[12])(-.*)?",
    "ecg": r".*e[ck]g.*",
    "stim": r"status|sti ?\d+|trg|ttl|events/markers|(eeg\.)?marker_?hardware"
    r"|(stim|stimulus|trig|trigger|event|marker)s?[ _]?(\d*|channel|code|value|valueint)",
    "other": r"\W*|(eeg )?exg ?\d+(-.*)?|(pm|mot|mc|fe)[._ ].*"
    r"|(.*[\W_])?(aux|acc|accel|accelerometer|gyro|gyroscope|mag|ppg|optics|gsr|eda|resp|temp|temperature"
    r"|spo2|sao2|pleth?|pulse|photic|erg|dc|battery|counter|interpolated|index|sample|samples|time|analog"
    r"|digital|other|unused|not used|packet|misc|spare|bip|audio"
    r"|cq|eq|hsi|quality|imp|impedance|pow|power|psd|delta|theta|alpha|beta|gamma"
    r"|label|class|subject|id|participant|epoch|trial|segment|condition)[xyz]?([\W_\d].*)?"
    r"|.*(emg|timestamp|marker|annotation).*",
}
_BY_TYPE = {"eeg": "eeg", "ecg": "ecg", "ekg": "ecg", "n/a": "", "unknown": "", "": ""}
_BY_TYPE |= dict.fromkeys(("eog", "heog", "veog"), "eog")
_BY_TYPE |= dict.fromkeys(
    ("stim", "trig", "trigger", "triggers", "marker", "markers", "event", "events"), "stim"
)


def stated_kind(word: str) -> str:
    """The kind for a type as BIDS, XDF or MNE spells it."""
    return _BY_TYPE.get(word.strip().lower(), "other")


def kind_of(channel: Channel) -> str:
    """eog, ecg, stim or other; empty if it may be EEG. Many files call every channel EEG, so names count."""
    if channel.kind not in ("", "eeg"):
        return channel.kind
    return _kind_by_name(channel.name)


@lru_cache(maxsize=4096)
def _kind_by_name(name: str) -> str:
    if is_site(name) or is_pair(name):
        return ""
    name = name.strip().lower()
    return next((kind for kind, pattern in _BY_NAME.items() if re.fullmatch(pattern, name)), "")
