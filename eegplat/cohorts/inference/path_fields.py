"""The places in which a cohort's paths differ, and what each seems to tell."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from eegplat.cohorts import vocabulary
from eegplat.cohorts.pattern import are_sites, shared_folders, without_extension

NAME = -1
#: A word, and what stands between it and the one before.
Word = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Field:
    """One such place.

    values  What each path has there.
    level   The folder, from 0 for the first in which paths differ, or `NAME`.
    role    subject, label, channel, date or a covariate's name, where a word says so. Otherwise empty.
    cue     The word before its number, in lower case.
    """

    values: Sequence[str]
    level: int
    role: str = ""
    cue: str = ""

    @cached_property
    def keys(self) -> list[str]:
        """The values, whatever their case and padding."""
        return [re.sub(r"(?<!\d)0+(?=\d)", "", value.casefold()) for value in self.values]

    @cached_property
    def count(self) -> int:
        return len(set(self.keys))

    @property
    def is_numbered(self) -> bool:
        return all(re.search(r"\d", value) for value in set(self.values))


class PathFields:
    """Paths as one row of fields, and the text between them. `by_word` splits every name into its words.

    `strays` are further paths of the cohort, which have no such fields.
    """

    def __init__(self, paths: Sequence[str], *, by_word: bool = False, strays: Sequence[str] = ()) -> None:
        self.paths, self.strays = paths, strays
        shared = shared_folders(paths)
        rows = [path.split("/")[shared:] for path in paths]
        depth, uneven = min(map(len, rows)) - 1, len(set(map(len, rows))) > 1
        self._pieces: list[str | Field] = ["**/"] if uneven and not depth else []
        for level in range(depth):
            # Where depths differ, the first folder counts from the top and the others from the file.
            self._pieces += _pieces([row[level - depth - 1 if level else 0] for row in rows], level, by_word)
            self._pieces.append("/**/" if uneven and not level else "/")
        stems = [without_extension(row[-1]) for row in rows]
        endings = {row[-1][len(stem) :].lower() for row, stem in zip(rows, stems, strict=True)}
        self._pieces += [*_pieces(stems, NAME, by_word), endings.pop() if len(endings) == 1 else ".*"]
        self.fields = [piece for piece in self._pieces if isinstance(piece, Field)]
        self._loose = None if self.with_role("subject") else _loose_subject(paths)
        if self._loose:
            self.fields.append(self._loose)
        parents = Field([path.rpartition("/")[0] for path in paths], depth)
        if uneven and parents.count >= max(5, *Counter(parents.keys).values()):
            self.fields.insert(0, parents)

    def with_role(self, role: str) -> Field | None:
        return max((f for f in self.fields if f.role == role), key=lambda f: f.count, default=None)

    def pattern(self, names: Mapping[Field, str]) -> str:
        """With these fields named. Any other is a covariate if its role is known, and else `*`."""
        if self._loose is not None and self._loose in names:
            first = "{label}/" if any(n == "label" and f.level == 0 for f, n in names.items()) else ""
            return f"{first}**/*{self._loose.cue}{{subject}}*"
        named = dict(names)
        for field in self.fields:
            if field.role not in ("", "date", "subject", "label", "channel", *named.values()):
                named.setdefault(field, field.role)
        texts = (
            piece if isinstance(piece, str) else f"{{{named[piece]}}}" if piece in named else "*"
            for piece in self._pieces
        )
        parts = "".join(texts).split("/")
        return "/".join(part if part == "**" else re.sub(r"\*([-_ .]?\*)+", "*", part) for part in parts)


def strays_among(paths: Sequence[str]) -> set[str]:
    """The few paths whose words and numbers do not line up with the others', and so would hide the fields."""
    shapes = [re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", path)) for path in paths]
    counts = Counter(shapes)
    rare = {path for path, shape in zip(paths, shapes, strict=True) if counts[shape] < len(paths) / 10}
    return rare if len(rare) <= len(paths) / 5 else set()


def _pieces(names: Sequence[str], level: int, by_word: bool) -> list[str | Field]:
    """The names at one level, split into words if some word groups them otherwise than the whole does."""
    whole = Field(names, level)
    if whole.count == 1:
        return [_literal(names)]
    words = [_words(name) for name in names]
    least = min(map(len, words))
    surplus = _place_of_surplus(words, least) if least < max(map(len, words)) else None
    pieces: list[str | Field] = []
    cue = ""
    for n in range(least):
        column = [own[n if surplus is None or n < surplus else n - least] for own in words]
        values = [word for _, word in column]
        pieces += ["*"] * (n == surplus) + [_literal([gap for gap, _ in column])]
        is_constant = len({value.casefold() for value in values}) == 1
        pieces += [values[0]] if is_constant else _fields(values, level, cue)
        cue = values[0].casefold() if is_constant else ""
    pieces.append("*" if surplus == least else _literal([re.sub(r".*[^\W_]", "", name) for name in names]))
    fields = [piece for piece in pieces if isinstance(piece, Field)]
    if len(fields) == 1 and surplus is None and fields[0].role not in ("", "label", "subject"):
        return pieces
    if by_word or any(field.count < whole.count for field in fields):
        return pieces
    telling = min(fields, key=lambda f: (f.role != "subject", f.role != "label", f.role != ""), default=whole)
    return [Field(names, level, _role(names, "") or telling.role, telling.cue)]


def _words(name: str) -> list[Word]:
    found = list(vocabulary.WORD.finditer(name))
    ends = [0, *(word.end() for word in found)]
    return [(name[end : word.start()], word[0]) for end, word in zip(ends, found, strict=False)]


def _place_of_surplus(words: Sequence[Sequence[Word]], least: int) -> int:
    """Before which word the longer names have their extra words, so that the others line up best."""
    shapes = [[re.sub(r"\d+", "0", word.casefold()) for _, word in own] for own in words]

    def agreement(place: int) -> int:
        columns = ([own[n if n < place else n - least] for own in shapes] for n in range(least))
        return sum(
            max(Counter(column).values()) + max(Counter("0" in shape for shape in column).values())
            for column in columns
        )

    return max(range(least, -1, -1), key=agreement)


def _literal(texts: Sequence[str]) -> str:
    is_same = len({text.casefold() for text in texts}) == 1
    return re.sub(r"[{}*\\$]", "*", texts[0]) if is_same else "*"


def _fields(values: Sequence[str], level: int, cue: str) -> list[Field]:
    """One word of each name. Its letters are a field of their own in `rest01`, `task01` or `h01`, `s01`."""
    numbers = [value.lstrip("".join(filter(str.isalpha, value))) for value in values]
    letters = [value.removesuffix(number) for value, number in zip(values, numbers, strict=True)]
    prefixes = {prefix.casefold() for prefix in letters}
    if not all(numbers):
        return [Field(values, level, _role(values, ""))]
    if len(prefixes) == 1:
        cue = prefixes.pop() or cue
        return [Field(values, level, _role(values, cue), cue)]
    whole, number = Field(values, level, _role(values, "")), Field(numbers, level)
    prefix = Field(letters, level, _role(letters, ""))
    if whole.role != "channel" and all(letters) and (number.count < whole.count or prefix.role):
        return [prefix, number]
    return [whole]


def _role(values: Sequence[str], cue: str) -> str:
    counts = Counter(value.casefold() for value in values)
    if are_sites(counts):
        return "channel"
    if all(re.fullmatch(rf"{vocabulary.DATE}|(19|20)\d\d|1\d{{9,12}}", value) for value in set(values)):
        # Ids such as 2001, 2002 and so on look like years.
        return "date" if len(values[0]) > 4 or len(counts) * 4 < len(values) else ""
    if role := vocabulary.counted_by(cue):
        return role
    if sum(value.startswith(("subject", "participant")) for value in counts) > len(counts) / 2:
        return "subject"
    if len(counts) > 15 or all(re.search(r"\d", value) for value in counts):
        return ""
    if sum(n for value, n in counts.items() if vocabulary.is_diagnosis(value)) >= len(values) / 4:
        return "label"
    state, count = Counter(map(vocabulary.state_of, counts)).most_common(1)[0]
    return state if count > len(counts) / 2 else ""


def _loose_subject(paths: Sequence[str]) -> Field | None:
    """An id such as `Subject12` that most names hold, though at no fixed place."""
    marked = re.compile(rf"(?<![^\W\d_])((?:{vocabulary.PERSON})[-_ ]?)(\d+)", re.IGNORECASE)
    found = [marked.search(path.rpartition("/")[2]) for path in paths]
    cue, count = Counter(match[1].lower() if match else "" for match in found).most_common(1)[0]
    values = [match[2] if match else path for match, path in zip(found, paths, strict=True)]
    return Field(values, NAME, "subject", cue) if cue and count >= 0.8 * len(paths) else None
