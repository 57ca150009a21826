"""Channel names: their modern 10-05 spelling and their region of the scalp."""

import re

REGIONS = ("frontal", "central", "temporal", "parietal", "occipital")

_ROWS = {
    "frontal": "Fp AFp AF AFF F FFC",
    "central": "FC FCC C CCP CP CPP",
    "temporal": "FFT FT FTT T TTP TP TPP",
    "parietal": "P PPO",
    "occipital": "PO POO O OI I",
}
_ROW_REGION = {row: region for region, rows in _ROWS.items() for row in rows.split()}
_SPELLING = {row.upper(): row for row in _ROW_REGION}
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_EARS = r"(?:[AM][12])(?:\+?[AM][12])?"
_DECORATION = re.compile(rf"^(?:EEG|RAW)[ ._:-]*|(?:[ _:-]+(?:REF|LE|AR|AVG?|CAR)|[ ]*[:-][ ]*{_EARS})$|\.+$")


def channel_name(name: str) -> str:
    """The 10-05 spelling of a channel's name, else the name itself.

    `EEG FP1-REF` and `Fp1-A1` are `Fp1`, `T3` is `T7`, and the bipolar `FP1-F7` is `Fp1-F7`.
    """
    ends = [_site(end.strip()) for end in _DECORATION.sub("", name.strip().upper()).split("-")]
    return "-".join(ends) if len(ends) <= 2 and all(ends) else name.strip()


def _site(bare: str) -> str:
    site = _SITE.fullmatch(_RENAMED.get(bare, bare))
    return _SPELLING[site[1]] + site[2].lower() if site and site[1] in _SPELLING else ""


def channel_region(name: str) -> str | None:
    """The region of a 10-05 channel, or None for any other name."""
    if name in ("P7", "P8"):  # once T5 and T6
        return "temporal"
    site = _SITE.fullmatch(name.upper())
    return _ROW_REGION[_SPELLING[site[1]]] if site and site[1] in _SPELLING else None
