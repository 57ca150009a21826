"""What the lines above a signal in text say of it: its rate, its unit and its channels' names."""

import re
from collections.abc import Sequence

from eegplat.recordings.channels import is_site
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.text import folded

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_BETWEEN = r"[\s\"':=,;|)\]]*"
_RATES = (
    r"(?:sampl\w*[ _]?(?:rate|freq[a-z]*)|\bsfreq|\bsrate|\bfs|\bsr|abtast(?:rate|frequenz)"
    r"|(?:e|\xe9)chantillonnage|muestreo|samples per second|(?:^|[;,])\W*rate)"
    rf"(?:[\W_]*(?:in )?hz)?{_BETWEEN}(?:eeg_|is |of )?{_NUMBER} ?(k?)",
    rf"(?:sampl(?:ed|ing)(?: at)?|^\W*freq(?:uency)?){_BETWEEN}{_NUMBER} ?(k?)hz",
    rf"{_NUMBER} ?(k?)(?:hz sampl|samples ?(?:/|per ) ?s|sps\b)",
    # Alone on its line, a frequency well above the mains' is the rate.
    rf"^\W*(?:freq(?:uency)?{_BETWEEN}|(?=\S+ ?hz))([1-9]\d\d+(?:[.,]\d+)?) ?()(?:hz)?\W*$",
)
_TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e3, "msec": 1e3, "us": 1e6, "\u03bcs": 1e6}
_UNIT = rf"({'|'.join(_TIME_UNITS)})s?\b"
_INTERVAL = rf"sampl\w*[ _]?(?:interval|period)[\W_]*(?:{_UNIT})?{_BETWEEN}{_NUMBER} ?(?:{_UNIT})?"
_DEVICES = re.compile(r"openbci|headset type|raw_tp9|right aux")
_CHANNELS = r"(?:eeg[ _]?)?(?:ch|chan|channel|electrode|lead|signal|column|sensor)"
NAMES_KEY = re.compile(
    rf"\W*(?:{_CHANNELS}s?[ _]?(?:names?|labels?|list|order)?|labels|names|montage)[\"']?\s*[:=,;\t|]",
    re.IGNORECASE,
)
_ONE_NAME = re.compile(
    rf"\W*{_CHANNELS}[ _#]*(\d+)(?: name| label)?\s*[:=,;\t]\s*([^,;\t]+).*", re.IGNORECASE
)


def stated_rate(preamble: str) -> float | None:
    """In Hz, from words such as `Sampling rate: 256 Hz` or `Sample interval (ms), 4`."""
    text = "\n".join(map(folded, preamble.splitlines()))
    for pattern in _RATES:
        if found := re.search(pattern, text, re.MULTILINE):
            if re.fullmatch(r"\d,\d00|[12],0(24|48)", found[1]) and not found[2]:  # no EEG has 1 Hz
                return float(found[1].replace(",", ""))
            return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    if (found := re.search(_INTERVAL, text)) and (unit := found[1] or found[3]):
        step = float(found[2].replace(",", "."))
        rate = _TIME_UNITS[unit] / step if step else 0.0
        # 3.906 ms stands for 256 Hz.
        return float(round(rate)) if abs(round(rate) - rate) < rate * 2e-4 else rate
    return None


def stated_unit(preamble: str, names: Sequence[str]) -> str:
    """The unit of all channels, from the preamble or from the device that these names betray."""
    for found in re.finditer(
        r"\b(?:units?|dimension|(?:values|data|amplitudes?) in)\W+(\w+)", folded(preamble)
    ):
        if microvolts_in(found[1]):
            return found[1]
    return "uV" if _DEVICES.search(folded(" ".join([preamble, *names]))) else ""


def stated_names(preamble: str) -> list[str]:
    """From `Channels: Fp1, Fp2`, from a line of sites alone, or from lines such as `Channel 1 = Fp1`."""
    lines = preamble.splitlines()
    listings = re.findall(r"[\"']?\w+[\"']?\s*[:=]\s*\[[^\]]*\]", preamble)  # as JSON or Python has them
    for line in reversed([*lines, *(listing.replace("\n", " ") for listing in listings)]):
        words = re.split(r"[\s,;|]+", line.strip("#% \t,;"))
        if len(words) > 1 and all(map(is_site, words)):
            return words
        if key := NAMES_KEY.match(line):
            rest = line[key.end() :].strip(" \t[](){},;")
            cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", rest) else r"\s+", rest)
            names = [name for cell in cells if (name := cell.strip(" \"'"))]
            if names and not any(re.search(r"[:=]", name) for name in names) and not names[0].isdecimal():
                return names
    numbered = {int(found[1]): found[2].strip(" \"'") for found in map(_ONE_NAME.fullmatch, lines) if found}
    return [numbered[number] for number in sorted(numbered)]
