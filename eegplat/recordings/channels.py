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


def channel_name(name: str) -> str:
    """The 10-05 spelling of a channel's name (`EEG FP1-REF` is `Fp1`, `T3` is `T7`), else the name itself."""
    bare = re.sub(r"^EEG[ ._:-]*|[ _-]+(REF|LE|AR|AVG)$|\.+$", "", name.strip().upper())
    site = _SITE.fullmatch(_RENAMED.get(bare, bare))
    return _SPELLING[site[1]] + site[2].lower() if site and site[1] in _SPELLING else name.strip()


def channel_region(name: str) -> str | None:
    """The region of a 10-05 channel, or None for any other name."""
    if name in ("P7", "P8"):  # once T5 and T6
        return "temporal"
    site = _SITE.fullmatch(name.upper())
    return _ROW_REGION[_SPELLING[site[1]]] if site and site[1] in _SPELLING else None
