"""Text as people and spreadsheets save it: its encoding, its numbers and its spellings."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice

if TYPE_CHECKING:
    import pandas as pd

#: Cells that stand for no value, in lower case. "None" is not one: it is a diagnosis.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "#null!", "-", "--", "?", "."})
NUMBER = r"[+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_SCRIPTS = ["cp1256", "cp1251", "cp1253", "cp1255", "gb18030", "cp932", "cp949"]
# Persian and Arabic keyboards give different code points for the same letters and digits.
_SAME_CHARACTER = str.maketrans(
    {"\u064a": "\u06cc", "\u0649": "\u06cc", "\u0643": "\u06a9", "\u200c": " "}
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
    | {"\u2212": "-", "\u2010": "-", "\u2013": "-", "\u066b": "."}
)


def decode(content: bytes, file: Path, *, whole: bool = True) -> str:
    """The text of a file, or of its beginning, with every line ending in a line feed."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and (head := content[:1000]).count(0) > len(head) / 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(content, final=whole)
    except UnicodeError:
        if encoding:
            raise UserError(f"{file} is damaged, or is not text. Save it again as UTF-8.") from None
        encoding = _code_page(content)
        text = content.decode(encoding, "replace")
        if whole:
            how = "Its faulty bytes were replaced" if encoding == "utf-8" else f"It was read as {encoding}"
            notice(
                f"A file is not valid UTF-8. {how}; if names look wrong, save it anew.",
                code="not_utf8",
                fields={"read": how},
            )
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise UserError(f"{file} is damaged, or is not text. Save it again as UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def _code_page(content: bytes) -> str:
    """Western accents stand alone among ASCII letters; other scripts come in runs."""
    head = content[:100_000]
    beyond_ascii = re.findall("[^\0-\x7f]", head.decode("utf-8", "replace"))
    if beyond_ascii.count("\ufffd") < len(beyond_ascii) / 4:  # a stray byte
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(head, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def folded(text: str) -> str:
    """The same string for spellings that differ only in case, spacing or keyboard."""
    plain = unicodedata.normalize("NFKC", text).translate(_SAME_CHARACTER).casefold()
    return " ".join("".join(c for c in plain if unicodedata.category(c) != "Cf").split())


def heading(name: str) -> str:
    """A column's name without case, spaces or punctuation: `Subject ID` and `subject_id` agree."""
    return re.sub(r"[\W_]+", "", folded(name))


def is_number(cell: str) -> bool:
    return re.fullmatch(NUMBER, cell.strip().replace("\u2212", "-"), re.IGNORECASE) is not None


def numbers(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A column of text as floats, NaN where missing, and a mask of the cells that are not numbers.

    A comma is a decimal mark, unless the column leaves open that it groups thousands (`1,234` beside
    `987` or `9.5`). Such cells count as not numbers, so that the caller names them.
    """
    import pyarrow as pa

    text = cells.fillna("").astype("string[pyarrow]")
    try:
        values = pa.array(text.mask(text == "")).cast(pa.float64()).to_numpy(zero_copy_only=False)
        return values, np.zeros(len(text), bool)
    except pa.ArrowInvalid:
        pass
    if text.str.contains("[^ -~]").any():
        text = text.map(folded).astype("string[pyarrow]")
    text = text.str.strip().str.lower()
    good = text.str.fullmatch(NUMBER).to_numpy(bool)
    comma = good & text.str.contains(",", regex=False).to_numpy(bool)
    grouped = text[comma].str.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}").all()
    if text[good].str.contains(".", regex=False).any() or (grouped and (good & ~comma).any()):
        good = good & ~comma
    values = np.full(len(text), np.nan)
    values[good] = text[good].str.replace(",", ".", regex=False).to_numpy(object).astype(float)
    return values, ~good & ~text.isin(MISSING).to_numpy(bool)
